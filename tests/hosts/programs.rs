//! The test programs of each language, the examples, and the programs frozen with earlier releases.

use crate::run::*;
use std::path::Path;

const TRAPS: &str = "-ffpe-trap=invalid,zero,overflow";

#[test]
fn c_with_bad_arguments() {
    is_clean("tests/c/bad_arguments.c", &[]);
}

#[test]
fn c_with_random_calls() {
    is_clean("tests/c/random_calls.c", &[]);
    succeeds("tests/c/random_calls.c", &["-DFIRST=24", "-DSEQUENCES=126"]);
}

#[test]
fn c_with_threads_small_stacks_and_nested_calls() {
    is_clean("tests/c/threads.c", &["-pthread"]);
}

#[test]
#[cfg(target_os = "linux")]
fn c_that_unloads_the_library() {
    is_clean("tests/c/unload.c", &["-pthread", "-Wl,--as-needed", "-ldl"]);
}

#[test]
#[cfg(target_os = "linux")]
fn c_under_a_memory_cap() {
    succeeds("tests/c/memory_cap.c", &[]);
}

#[test]
#[cfg(target_os = "linux")]
fn c_with_traps_and_directed_rounding() {
    succeeds("tests/c/floating_point.c", &[]);
}

#[test]
fn cpp() {
    is_clean("tests/cpp/binding.cpp", &[]);
    is_clean("tests/cpp/systems.cpp", &[]);
    is_clean("tests/cpp/cells.cpp", &[]);
    is_clean("tests/cpp/separable.cpp", &[]);
    is_clean("tests/cpp/boxes.cpp", &[]);
}

#[test]
fn free_form_fortran() {
    is_clean("tests/fortran/free_form.f90", &[TRAPS]);
    is_clean("tests/fortran/free_form_time.f90", &[TRAPS, "-Wno-unused-dummy-argument"]);
    succeeds("tests/fortran/threads.f90", &["-fdefault-real-8"]);
    if let Some(output) = attempt(Path::new("tests/fortran/stops.f90"), &[], "") {
        assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains("needs a condition"));
    }
}

#[test]
fn fixed_form_fortran() {
    is_clean("tests/fortran/fixed_form.f", &[TRAPS]);
    is_clean("tests/fortran/fixed_form_systems.f", &[TRAPS, "-Wno-unused-dummy-argument"]);
    is_clean("tests/fortran/fixed_form_cells.f", &[TRAPS]);
    is_clean("tests/fortran/fixed_form_separable.f", &[TRAPS, "-fdefault-real-8"]);
    succeeds("tests/fortran/fixed_form_box.f", &[TRAPS, "-Wno-unused-dummy-argument"]);
}

#[test]
fn fortran_with_integers_of_8_bytes() {
    for program in ["free_form.f90", "fixed_form.f", "fixed_form_systems.f", "fixed_form_separable.f"] {
        let other = if program.ends_with("separable.f") { "-fdefault-real-8" } else { "-Wno-unused-dummy-argument" };
        succeeds(format!("tests/fortran/{program}"), &["-fdefault-integer-8", other]);
    }
}

#[test]
fn julia() {
    succeeds("bindings/julia/test/runtests.jl", &[]);
}

#[test]
fn python() {
    succeeds("bindings/python/tests/run.py", &[]);
}

#[test]
fn every_example_checks_its_own_answer() {
    let directories =
        ["bindings/c", "examples/c", "examples/cpp", "examples/fortran", "examples/julia", "examples/python"];
    for example in directories.into_iter().flat_map(files_in).filter(|path| path.extension().unwrap() != "h") {
        // Fortran has no way to mark a callback's argument as unused.
        let flags = if example.extension().unwrap() == "f90" { &["-Wno-unused-dummy-argument"][..] } else { &[] };
        assert_ne!(succeeds(&example, flags).as_deref(), Some(""));
    }
}

/// Each program includes the header or module that was frozen beside it.
#[test]
fn programs_written_for_each_release_still_link_and_run() {
    for release in files_in("tests/compatibility") {
        succeeds(release.join("program.c"), &[]);
        succeeds(release.join("program.f90"), &["-Wno-unused-dummy-argument"]);
        succeeds(release.join("program.f"), &["-Wno-unused-dummy-argument"]);
    }
}
