//! Compiles and runs a program with `examples/run`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::{env, fs};

const WARNINGS: [&str; 3] = ["-Wall", "-Wextra", "-Werror"];
const VALGRIND: &str = "valgrind --quiet --error-exitcode=99 --leak-check=full --errors-for-leak-kinds=definite,indirect \
                        --show-leak-kinds=definite,indirect";

/// The status with which a shell reports SIGILL.
const ILLEGAL_INSTRUCTION: i32 = 132;

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(root().join(path)).unwrap()
}

pub fn files_in(directory: &str) -> Vec<PathBuf> {
    let mut files: Vec<_> = fs::read_dir(root().join(directory)).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    files
}

/// The shared library that cargo built beside this test.
pub fn library() -> PathBuf {
    env::current_exe().unwrap().with_file_name(format!("libchebdeg{}", env::consts::DLL_SUFFIX))
}

/// Whether a tool is installed. If not, says what is skipped; under CI that is a failure.
pub fn has(tool: &str, purpose: &str) -> bool {
    let (question, missing) = match tool {
        "python3" => (&["-c", "import cffi, numpy, pytest"][..], "cffi, numpy or pytest"),
        _ => (&["--version"][..], tool),
    };
    let found = Command::new(tool).args(question).output().is_ok_and(|output| output.status.success());
    if !found {
        skip(purpose, missing);
    }
    found
}

fn skip(purpose: &str, missing: &str) {
    assert!(env::var_os("CI").is_none(), "{missing} is needed for {purpose}");
    // Written directly, as the harness would hide it.
    std::io::stderr().write_all(format!("SKIPPED: {purpose} ({missing} is not installed)\n").as_bytes()).unwrap();
}

/// Runs a program, unless its compiler is missing.
pub fn attempt(program: &Path, flags: &[&str], runner: &str) -> Option<Output> {
    let (tool, strictness) = match program.extension().unwrap().to_str().unwrap() {
        "c" => ("cc", "-pedantic"),
        "cpp" => ("c++", "-pedantic"),
        "jl" => ("julia", ""),
        "py" => ("python3", ""),
        "f90" => ("gfortran", "-std=f2018"),
        // No program uses every constant of the include file.
        _ => ("gfortran", "-Wno-unused-parameter"),
    };
    let mut command = Command::new(root().join("examples/run"));
    command.current_dir(root()).arg(program).args(WARNINGS).arg(strictness).args(flags);
    command.env("CHEBDEG_LIBRARY", library()).env("CHEBDEG_RUNNER", runner);
    has(tool, &program.strip_prefix(root()).unwrap_or(program).display().to_string()).then(|| command.output().unwrap())
}

/// What a program printed, if it succeeded.
fn printed(program: &Path, runner: &str, Output { status, stdout, stderr }: Output) -> String {
    let (stdout, stderr) = (String::from_utf8_lossy(&stdout), String::from_utf8_lossy(&stderr));
    assert!(status.success(), "{} {runner}: {status}\n{stdout}\n{stderr}", program.display());
    stdout.into_owned() + &stderr
}

/// Asserts that a program compiles without warnings and succeeds. Returns what it printed.
pub fn succeeds(program: impl AsRef<Path>, flags: &[&str]) -> Option<String> {
    attempt(program.as_ref(), flags, "").map(|output| printed(program.as_ref(), "", output))
}

/// Asserts that a program succeeds and prints nothing, on its own and under valgrind.
pub fn is_clean(program: &str, flags: &[&str]) {
    assert_eq!(succeeds(program, flags).unwrap_or_default(), "");
    let purpose = format!("the memory check of {program}");
    if has("valgrind", &purpose) {
        // Valgrind's processor has no floating-point traps.
        let flags: Vec<_> = flags.iter().copied().filter(|flag| !flag.starts_with("-ffpe-trap")).collect();
        match attempt(Path::new(program), &flags, VALGRIND) {
            // Version 3.19 cannot decode a form of `vmovq` that the compiler emits.
            Some(output) if output.status.code() == Some(ILLEGAL_INSTRUCTION) => skip(&purpose, "a newer valgrind"),
            output => drop(output.map(|output| printed(Path::new(program), VALGRIND, output))),
        }
    }
}
