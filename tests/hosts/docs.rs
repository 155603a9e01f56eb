//! The manual: its programs run, and its links lead somewhere. Its Rust programs run as doc tests.

use crate::run::*;
use std::fs;
use std::path::{Path, PathBuf};

fn pages() -> Vec<PathBuf> {
    files_in("docs")
        .into_iter()
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .chain([root().join("README.md")])
        .collect()
}

#[test]
fn every_whole_program_compiles_and_runs() {
    let kinds = [
        ("c", "int main", "c"),
        ("cpp", "int main", "cpp"),
        ("fortran", "end program", "f90"),
        ("fortran", "      PROGRAM", "f"),
        ("julia", "using Chebdeg", "jl"),
        ("python", "import ", "py"),
    ];
    let mut count = 0;
    for text in pages().iter().map(read) {
        for (language, code) in text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')) {
            if let Some((.., extension)) = kinds.iter().find(|kind| kind.0 == language && code.contains(kind.1)) {
                count += 1;
                let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("manual_{count}.{extension}"));
                fs::write(&path, code).unwrap();
                // A program's comment may say what it prints.
                let promised =
                    code.split_once("prints ").map_or("", |(_, rest)| rest.split_whitespace().next().unwrap());
                // Fortran has no way to mark a callback's argument as unused.
                let flags = if language == "fortran" { &["-Wno-unused-dummy-argument"][..] } else { &[] };
                assert!(succeeds(&path, flags).is_none_or(|printed| printed.contains(promised)), "{code}");
            }
        }
    }
    assert!(count >= kinds.len());
}

#[test]
fn every_link_leads_to_a_file() {
    for page in pages() {
        // A C++ lambda looks like a link.
        let prose: String = read(&page).split("```").step_by(2).collect();
        for target in prose.split("](").skip(1).map(|rest| rest.split([')', '#']).next().unwrap()) {
            assert!(page.parent().unwrap().join(target).exists(), "{} links to {target}", page.display());
        }
    }
}
