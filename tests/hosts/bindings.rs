//! The header against the library, its frozen copies, and the layers that wrap it.

use crate::run::*;
use std::collections::BTreeMap;
use std::process::Command;

type Constants = BTreeMap<String, i32>;

fn is_name(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

fn without_comments(header: &str) -> String {
    header.split("/*").map(|part| part.split_once("*/").map_or(part, |(_, code)| code)).collect()
}

/// The header's declarations of functions and types, each on one line.
fn declarations(header: &str) -> Vec<String> {
    let code = without_comments(header);
    let lines = code.lines().filter(|line| !line.starts_with(['#', '}']) && !line.starts_with("extern"));
    lines
        .flat_map(str::split_whitespace)
        .collect::<Vec<_>>()
        .join(" ")
        .split(';')
        .map(|text| text.trim().to_owned())
        .filter(|text| !text.is_empty())
        .collect()
}

/// Each function's name, and the type of its result.
fn functions(header: &str) -> BTreeMap<String, String> {
    let function = |text: &String| {
        let head = text.split_once('(').unwrap().0;
        let result = head.trim_end_matches(is_name);
        (head[result.len()..].to_owned(), result.trim().to_owned())
    };
    declarations(header).iter().filter(|text| !text.starts_with("typedef")).map(function).collect()
}

fn constants(header: &str) -> Constants {
    let constant = |line: &str| {
        let (name, value) = line.strip_prefix("#define CHEBDEG_")?.split_once(' ')?;
        Some((name.to_owned(), value.parse().unwrap()))
    };
    header.lines().filter_map(constant).collect()
}

fn header() -> String {
    read("include/chebdeg.h")
}

#[test]
#[cfg(target_os = "linux")]
fn the_library_exports_the_headers_functions_and_nothing_else() {
    if has("nm", "the check of exported symbols") {
        let listing = Command::new("nm")
            .args(["--dynamic", "--defined-only", "--format=just-symbols"])
            .arg(library())
            .output()
            .unwrap();
        let mut exported: Vec<_> = String::from_utf8(listing.stdout).unwrap().lines().map(str::to_owned).collect();
        exported.sort();
        assert_eq!(exported, functions(&header()).into_keys().collect::<Vec<_>>());
    }
}

#[test]
fn every_function_is_given_bad_arguments_and_is_checked_to_fit_c() {
    let (test, sources) = (read("tests/c/bad_arguments.c"), files_in("src/ffi").iter().map(read).collect::<String>());
    for (name, result) in functions(&header()) {
        let is_refused = test
            .lines()
            .any(|line| line.contains(&format!("{name}(")) && (result != "chebdeg_status" || line.contains("BAD(")));
        assert!(is_refused, "{name} is missing from tests/c/bad_arguments.c");
        assert!(
            result == "const char *" || sources.contains(&format!("{name}(_")),
            "{name} is missing from fit_for_c!"
        );
    }
}

#[test]
fn nothing_of_an_earlier_release_has_changed() {
    for release in files_in("tests/compatibility") {
        let (old, new) = (read(release.join("chebdeg.h")), header());
        declarations(&old).iter().for_each(|text| assert!(declarations(&new).contains(text), "{text} has changed"));
        constants(&old).iter().for_each(|(name, value)| assert_eq!(constants(&new).get(name), Some(value)));
    }
}

/// A new short name would clash with some program's own.
#[test]
fn the_include_file_with_short_names_is_frozen() {
    let code = |path: &str| read(path).lines().filter(|line| !line.starts_with('C')).collect::<String>();
    assert_eq!(code("bindings/fortran/chebdeg.inc"), code("tests/compatibility/0.1/chebdeg.inc"));
}

#[test]
fn the_cpp_and_fixed_form_layers_reach_every_function() {
    let layers = [
        ("bindings/cpp", &["chebdeg_set_callback", "chebdeg_status_string"][..]),
        // The message is read through the module's chebdeg_get_last_error.
        ("bindings/fortran", &["chebdeg_last_error", "chebdeg_set_vector_callback", "chebdeg_status_string"]),
    ];
    for (path, needless) in layers {
        let source: String = files_in(path).iter().filter(|file| !file.ends_with("chebdeg.f90")).map(read).collect();
        // A name in quotes is one that the layer translates in messages.
        let source = source.replace("\"chebdeg_", "").replace("'chebdeg_", "");
        let missing = |name: &String| !source.split(|letter| !is_name(letter)).any(|word| word == name);
        assert_eq!(functions(&header()).into_keys().filter(missing).collect::<Vec<_>>(), needless, "{path}");
    }
}
