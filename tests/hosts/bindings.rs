//! The header against the library, its frozen copies, and the bindings that mirror it.

use crate::run::*;
use std::collections::BTreeMap;
use std::process::Command;

/// Each function's result and then its arguments, in Julia's names for their types.
type Signatures = BTreeMap<String, Vec<&'static str>>;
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

fn c_signatures(header: &str) -> Signatures {
    let kind = |declaration: &str| match declaration.trim_end_matches(is_name).trim().trim_start_matches("const ") {
        "double" => "Cdouble",
        "int32_t" | "chebdeg_status" => "Int32",
        "size_t" => "Csize_t",
        "void" => "Cvoid",
        "char *" => "Cstring",
        "double *" => "Ptr{Cdouble}",
        "size_t *" => "Ptr{Csize_t}",
        other if other.ends_with("**") || other.ends_with("*const *") => "Ptr{Ptr{Cvoid}}",
        other if other.starts_with("chebdeg_") || other == "void *" => "Ptr{Cvoid}",
        other => panic!("{other} is a type that this test does not know"),
    };
    let signature = |text: &String| {
        let (head, arguments) = text.trim_end_matches(')').split_once('(').unwrap();
        let parts = [head].into_iter().chain(arguments.split(',').filter(|&argument| argument != "void"));
        (head.rsplit(|letter| !is_name(letter)).next().unwrap().to_owned(), parts.map(kind).collect())
    };
    declarations(header).iter().filter(|text| !text.starts_with("typedef")).map(signature).collect()
}

/// The constants on lines that hold `marker`, followed by a name and then its value.
fn constants(text: &str, marker: &str) -> Constants {
    let constant = |line: &str| {
        let (name, rest) = line.split_once(&format!("{marker} CHEBDEG_"))?.1.split_once(' ')?;
        Some((
            name.to_owned(),
            rest.replace("Int32", "").trim_matches(|letter: char| !letter.is_ascii_digit()).parse().ok()?,
        ))
    };
    text.lines().filter_map(constant).collect()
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
        assert_eq!(exported, c_signatures(&header()).into_keys().collect::<Vec<_>>());
    }
}

#[test]
fn every_function_is_given_bad_arguments_and_is_checked_to_fit_c() {
    let (test, sources) = (read("tests/c/bad_arguments.c"), files_in("src/ffi").iter().map(read).collect::<String>());
    for (name, signature) in c_signatures(&header()) {
        let is_refused = test
            .lines()
            .any(|line| line.contains(&format!("{name}(")) && (signature[0] != "Int32" || line.contains("BAD(")));
        assert!(is_refused, "{name} is missing from tests/c/bad_arguments.c");
        assert!(
            signature[0] == "Cstring" || sources.contains(&format!("{name}(_")),
            "{name} is missing from fit_for_c!"
        );
    }
}

#[test]
fn nothing_of_an_earlier_release_has_changed() {
    for release in files_in("tests/compatibility") {
        let (old, new) = (read(release.join("chebdeg.h")), header());
        declarations(&old).iter().for_each(|text| assert!(declarations(&new).contains(text), "{text} has changed"));
        constants(&old, "#define")
            .iter()
            .for_each(|(name, value)| assert_eq!(constants(&new, "#define").get(name), Some(value)));
    }
}

#[test]
fn julia_mirrors_the_header() {
    let source = read("bindings/julia/src/C.jl");
    let known = c_signatures(&header()).into_values().flatten().collect::<Vec<_>>();
    let signature = |text: &str| {
        let kind = |part: &str| *known.iter().find(|&&kind| Some(kind) == part.split([',', ')', '\n']).next()).unwrap();
        let mut kinds: Vec<_> = text.split("::").skip(1).map(kind).collect();
        kinds.rotate_right(1);
        (text.split('(').next().unwrap().to_owned(), kinds)
    };
    assert_eq!(source.split("\n@bind ").skip(1).map(signature).collect::<Signatures>(), c_signatures(&header()));
    assert_eq!(constants(&source, "const"), constants(&header(), "#define"));
}

/// The signature of one `bind(c)` interface body.
fn fortran_signature(body: &str) -> (String, Vec<&'static str>) {
    let (head, declarations) = body.trim().trim_start_matches("pure ").split_once('\n').unwrap();
    let (result, call) = head.split_once("function ").or(head.split_once("subroutine ")).unwrap();
    let (name, arguments) = call.split(')').next().unwrap().split_once('(').unwrap();
    let kind = |argument: &str| {
        let declares =
            |(_, names): &(&str, &str)| names.split(", ").any(|name| name.trim_end_matches("(*)") == argument);
        let (kind, _) = declarations.lines().filter_map(|line| line.trim().split_once(" :: ")).find(declares).unwrap();
        match (kind.split(',').next().unwrap(), kind.contains("value")) {
            ("real(c_double)", true) => "Cdouble",
            ("real(c_double)", false) => "Ptr{Cdouble}",
            ("integer(c_int32_t)", true) => "Int32",
            ("integer(c_size_t)", true) => "Csize_t",
            ("integer(c_size_t)", false) => "Ptr{Csize_t}",
            ("type(c_ptr)" | "type(c_funptr)", true) | ("integer(c_int8_t)", false) => "Ptr{Cvoid}",
            ("type(c_ptr)", false) => "Ptr{Ptr{Cvoid}}",
            other => panic!("{other:?} in {name} is not a type of the header"),
        }
    };
    let result = [("", "Cvoid"), ("integer(c_int32_t) ", "Int32"), ("type(c_ptr) ", "Cstring")]
        .into_iter()
        .find(|known| known.0 == result)
        .unwrap()
        .1;
    let kinds = [result].into_iter().chain(arguments.split(", ").filter(|argument| !argument.is_empty()).map(kind));
    (head.split('"').nth(1).unwrap_or(name).to_owned(), kinds.collect())
}

#[test]
fn fortran_mirrors_the_header() {
    let source = read("bindings/fortran/chebdeg.f90");
    let interfaces = source.split_once("\n  interface\n").unwrap().1.split_once("end interface").unwrap().0;
    assert_eq!(interfaces.split("\n\n").map(fortran_signature).collect::<Signatures>(), c_signatures(&header()));
    assert_eq!(constants(&source, "parameter ::"), constants(&header(), "#define"));

    let include = read("bindings/fortran/chebdeg_names.inc").replace('(', "");
    assert_eq!(constants(&include, "PARAMETER"), constants(&header(), "#define"));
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
        let missing = |name: &String| !source.split(|letter| !is_name(letter)).any(|word| word == name);
        assert_eq!(c_signatures(&header()).into_keys().filter(missing).collect::<Vec<_>>(), needless, "{path}");
    }
}
