//! Bundles every model in `examples/`.

use std::{env, fs, io, path::Path};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=examples");
    let mut paths = fs::read_dir("examples")?
        .map(|entry| entry?.path().canonicalize())
        .collect::<io::Result<Vec<_>>>()?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "pop"));
    paths.sort_by_key(|path| path.with_extension(""));
    let entry =
        |path: &Path| format!("({:?}, include_str!({path:?})),\n", path.file_stem().unwrap_or_default());
    let entries: String = paths.iter().map(|path| entry(path)).collect();
    fs::write(
        Path::new(&env::var_os("OUT_DIR").unwrap_or_default()).join("examples.rs"),
        format!("&[\n{entries}]"),
    )
}
