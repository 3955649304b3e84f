//! Links the system's OpenBLAS for the feature `lapack`.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    // ndarray-linalg's own backend features would add an HTTP stack to the build.
    if std::env::var_os("CARGO_FEATURE_LAPACK").is_some() {
        println!("cargo::rustc-link-lib=openblas");
    }
}
