//! Meshes a network of polygons, checks the mesh, and upscales the block.

use fissura::{Case, CaseInputs, FractureNetwork, Silent, UpscaleRequest};

const CASE: &str = r#"
mesh = { box = [[0, 0, 0], [10, 10, 10]], size = 2.5 }
matrix = [{ permeability = 1e-15 }]
fracture = [{ network = "joints" }]    # each has the permeability aperture^2 / 12
"#;

fn main() -> fissura::Result<()> {
    let flat = [[0.0, 0.0, 4.0], [10.0, 0.0, 4.0], [10.0, 10.0, 4.0], [0.0, 10.0, 4.0]];
    let upright = [[0.0, 7.0, 0.0], [10.0, 7.0, 0.0], [10.0, 7.0, 10.0], [0.0, 7.0, 10.0]];
    let apertures = [1e-4, 2e-4];
    let joints = FractureNetwork::from_polygons([flat, upright])?.with_apertures(&apertures)?;
    let case = Case::parse_with(CASE, &CaseInputs::default().with_network("joints", joints), &Silent)?;

    for finding in case.check(&Silent)?.findings() {
        println!("{:?}: {}", finding.severity, finding.message);
    }
    let upscaling = case.upscale(&UpscaleRequest::default(), &Silent)?;
    let along_x = upscaling.first().permeability[0][0];

    // Both joints run along x, where the cubic law adds each one's a^3 / 12 per spacing.
    let expected = 1e-15 + apertures.iter().map(|aperture| aperture.powi(3) / 12.0 / 10.0).sum::<f64>();
    println!("Kxx = {along_x:.4e} m^2; the cubic law gives {expected:.4e}");
    assert!((along_x / expected - 1.0).abs() < 1e-6);
    Ok(())
}
