//! Generates the bindings to Gmsh, if it is installed, and to hypre, with the `mpi` feature.

use std::env;
use std::path::{Path, PathBuf};

/// The size callback came in this version.
const LEAST_GMSH: [u32; 2] = [4, 7];

fn main() {
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(gmsh, gmsh_run, gmsh_group_name, gmsh_prior_size, hypre_initialize)");
    if let Err(reason) = bind_gmsh(&out) {
        println!("cargo::rustc-env=FISSURA_GMSH_MISSING={reason}");
    }
    #[cfg(feature = "mpi")]
    bind_hypre(&out);
}

fn setting(name: &str) -> Option<PathBuf> {
    println!("cargo::rerun-if-env-changed={name}");
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// The library is loaded when a job needs it, so the binary starts without it.
fn bind_gmsh(out: &Path) -> Result<(), &'static str> {
    let chosen = setting("GMSH_DIR");
    if chosen.as_deref() == Some(Path::new("none")) {
        return Err("it was built with GMSH_DIR=none");
    }
    let prefixes = chosen.into_iter().chain(["/usr/local", "/usr", "/opt/homebrew"].map(PathBuf::from));
    let mut headers = prefixes.map(|prefix| (prefix.join("include/gmshc.h"), prefix));
    let (header, prefix) =
        headers.find(|(header, _)| header.is_file()).ok_or("gmshc.h was not found when it was built")?;
    println!("cargo::rerun-if-changed={}", header.display());
    let text = std::fs::read_to_string(&header).map_err(|_| "gmshc.h could not be read when it was built")?;
    if gmsh_version(&text).is_none_or(|version| version < LEAST_GMSH) {
        return Err("the Gmsh found when it was built is older than 4.7");
    }
    let functions = "gmsh(Initialize|Open|Write|Free|Option(SetNumber|GetString)|Model(GetBoundingBox|GetDimension|\
        GetPhysicalGroups|AddPhysicalGroup|Mesh(Generate|SetSizeCallback)|\
        Occ(Fragment|Synchronize|Add(Point|Line|CurveLoop|PlaneSurface|Box|Rectangle))))";
    let generate = || {
        let builder = bindgen::builder()
            .header(header.to_string_lossy())
            .allowlist_function(functions)
            .allowlist_var("GMSH_API_VERSION_.*");
        builder.dynamic_library_name("Api").dynamic_link_require_all(true).generate().ok()
    };
    // bindgen panics if it finds no libclang.
    let bindings =
        std::panic::catch_unwind(generate).ok().flatten().ok_or("libclang was not found when it was built")?;
    bindings.write_to_file(out.join("gmsh.rs")).expect("OUT_DIR is writable");

    // Some functions gained arguments in 4.9 or later.
    let gained = [
        ("gmsh_run", "gmshInitialize(", "int run"),
        ("gmsh_group_name", "gmshModelAddPhysicalGroup(", "name"),
        ("gmsh_prior_size", "gmshModelMeshSetSizeCallback(", "double lc"),
    ];
    for (flag, function, argument) in gained {
        let declaration = text.split_once(function).and_then(|(_, rest)| rest.split_once(';'));
        if declaration.is_some_and(|(arguments, _)| arguments.contains(argument)) {
            println!("cargo::rustc-cfg={flag}");
        }
    }
    println!("cargo::rustc-cfg=gmsh");
    println!("cargo::rustc-env=FISSURA_GMSH_PREFIX={}", prefix.display());
    Ok(())
}

/// The major and minor version that a header defines.
fn gmsh_version(header: &str) -> Option<[u32; 2]> {
    let number = |name: &str| {
        let (_, rest) = header.split_once(&format!("#define GMSH_API_VERSION_{name} "))?;
        rest.split_whitespace().next()?.parse().ok()
    };
    Some([number("MAJOR")?, number("MINOR")?])
}

/// The header decides the width of hypre's integers.
#[cfg(feature = "mpi")]
fn bind_hypre(out: &Path) {
    let chosen = setting("HYPRE_DIR");
    let prefixes = chosen.iter().cloned().chain(["/usr/local", "/usr"].map(PathBuf::from));
    let folders = prefixes.flat_map(|prefix| [prefix.join("include"), prefix.join("include/hypre")]);
    let mut folders = setting("HYPRE_INCLUDE_DIR").into_iter().chain(folders);
    let include = folders.find(|folder| folder.join("HYPRE_parcsr_ls.h").is_file());
    let include = include.expect("the `mpi` feature needs hypre: install libhypre-dev, or set HYPRE_DIR");
    let mpi = build_probe_mpi::probe().expect("the `mpi` feature needs MPI: install libopenmpi-dev");
    let bindings = bindgen::builder()
        .header_contents(
            "fissura_hypre.h",
            "#include <HYPRE.h>\n#include <HYPRE_parcsr_ls.h>\n#include <_hypre_utilities.h>",
        )
        .clang_args(mpi.include_paths.iter().chain([&include]).map(|folder| format!("-I{}", folder.display())))
        .allowlist_item("HYPRE_(Init|Initialize|ClearAllErrors|GetError|ERROR_.*|IJ.*|ParCSRPCG.*|BoomerAMG.*|PARCSR)")
        .allowlist_function("hypre_CAlloc")
        .blocklist_type("MPI_Comm|ompi_.*")
        .generate_comments(false)
        .generate()
        .expect("bindgen reads hypre's headers");
    bindings.write_to_file(out.join("hypre.rs")).expect("OUT_DIR is writable");
    if bindings.to_string().contains("fn HYPRE_Initialize") {
        println!("cargo::rustc-cfg=hypre_initialize");
    }
    if let Some(prefix) = chosen {
        println!("cargo::rustc-link-search={}", prefix.join("lib").display());
        println!("cargo::rustc-link-arg=-Wl,-rpath,{}", prefix.join("lib").display());
    }
    println!("cargo::rustc-link-lib={}", setting("HYPRE_LIB").unwrap_or("HYPRE".into()).display());
}
