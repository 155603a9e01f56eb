//! Generates the C header and the constant tables, and names the shared library.

#[path = "codegen/basis.rs"]
mod basis;
#[path = "codegen/radau.rs"]
mod radau;
#[path = "codegen/rules.rs"]
mod rules;

use std::{env, error::Error, fs, path::Path};

fn main() -> Result<(), Box<dyn Error>> {
    let (root, out) = (env::var("CARGO_MANIFEST_DIR")?, env::var("OUT_DIR")?);
    let (root, out) = (Path::new(&root), Path::new(&out));
    for input in ["src/ffi", "cbindgen.toml", "include/chebdeg.h"] {
        println!("cargo:rerun-if-changed={input}");
    }
    fs::write(out.join("rules.rs"), [8, 16, 24].map(rules::source).concat())?;
    fs::write(out.join("basis.rs"), [8, 16, 24].map(basis::source).concat())?;
    fs::write(out.join("radau.rs"), [3, 5, 7].map(radau::source).concat())?;

    let header = cbindgen::Builder::new()
        .with_config(cbindgen::Config::from_file(root.join("cbindgen.toml"))?)
        .with_src(root.join("src/ffi/mod.rs"))
        .generate()?;
    header.write_to_file(out.join("chebdeg.h"));
    // A packaged crate, which has Cargo.toml.orig, must stay as it was packed.
    if !root.join("Cargo.toml.orig").exists() {
        header.write_to_file(root.join("include/chebdeg.h"));
    }

    // `rustc-cdylib-link-arg` would pass the name on to the libraries of dependent crates.
    match env::var("CARGO_CFG_TARGET_OS")?.as_str() {
        "macos" => println!("cargo:rustc-link-arg=-Wl,-install_name,@rpath/libchebdeg.0.dylib"),
        "linux" | "freebsd" => println!("cargo:rustc-link-arg=-Wl,-soname,libchebdeg.so.0"),
        _ => {}
    }
    Ok(())
}
