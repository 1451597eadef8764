//! Data from files, and values set on the command line.

use fissura::{Case, CaseInputs, MeshBuilder, Options, Scheme, Shape, Silent};

use crate::support::{Desk, LEFT_TO_RIGHT, assert_close, list, msh, number, unit_mesh};

/// Four layers across x, each a quarter thick.
const LAYERS: [f64; 4] = [1.0, 100.0, 0.01, 5.0];

fn in_series(permeabilities: &[f64]) -> f64 {
    permeabilities.len() as f64 / permeabilities.iter().map(|k| 1.0 / k).sum::<f64>()
}

/// A legacy image of the unit cube, with `cells` along each axis. `data` gives the values of each layer across x.
fn image(cells: usize, components: usize, data: impl Fn(usize) -> String) -> String {
    let points = cells + 1;
    let step = 1.0 / cells as f64;
    let count = cells.pow(3);
    let values: Vec<String> = (0..count).map(|cell| data(cell % cells)).collect();
    format!(
        "# vtk DataFile Version 3.0\nmodel\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS {points} {points} {points}\n\
         ORIGIN 0 0 0\nSPACING {step} {step} {step}\nCELL_DATA {count}\nFIELD data 1\nPERMX {components} {count} double\n{}\n",
        values.join("\n")
    )
}

fn layered_desk(case: &str) -> Desk {
    let desk = Desk::with_case(&format!("{LEFT_TO_RIGHT}{case}"));
    desk.write("model.vtk", image(4, 1, |layer| LAYERS[layer].to_string()));
    desk
}

const OWN: &str = "mesh.file = 'model.vtk'\nfield = { name = 'k', array = 'PERMX' }\n";
const OTHER: &str = "field = { name = 'k', array = 'PERMX', file = 'model.vtk' }\n";

#[track_caller]
fn assert_rate(desk: &Desk, flags: &str, expected: f64) {
    let result = desk.json(&format!("solve case.toml --scheme all --bounds off {flags}"));
    for run in list(&result["runs"]) {
        assert_close(number(&run["outflow"]["xmax"]), expected, 1e-8, &run["scheme"]);
    }
}

#[test]
fn layers_from_the_mesh_or_another_grid_are_in_series() {
    assert_rate(&layered_desk(&format!("{OWN}matrix.permeability = 'k'")), "", in_series(&LAYERS));
    for shape in ["tet", "pyramid", "tri"] {
        let case = format!("{}{OTHER}define.twice = '2 * k'\nmatrix.permeability = 'twice'", unit_mesh(shape, 8, 0.0));
        assert_rate(&layered_desk(&case), "", 2.0 * in_series(&LAYERS));
    }
}

/// Its first row is the northern one. In each row, two rocks are in series; the rows are side by side.
#[test]
fn an_esri_grid_is_a_map_of_cell_values() {
    let desk = Desk::with_case(&format!(
        "{}{LEFT_TO_RIGHT}field = {{ name = 'k', file = 'k.asc' }}
         matrix = [{{ permeability = 'k' }}, {{ where = 'y < 0.5', permeability = '10 * k' }}]",
        unit_mesh("hex", 4, 0.0)
    ));
    let header = "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 0.5\n";
    desk.write("k.asc", format!("{header}1 3\n2 6\n"));
    assert_close(number(&desk.json("solve case.toml")["outflow"]["xmax"]), (1.5 + 30.0) / 2.0, 1e-9, "outflow");
    desk.write("k.asc", format!("{header}1 3\n-9999 6\n"));
    desk.refuses("solve case.toml", &["k.asc has no data (NODATA) in the cell at x = 0.25, y = 0.25"]);
}

/// The mesh is the middle two of four by two cells. Its sides take the values inside, and a fracture between its rows
/// takes their mean: the rate is the drop of 3 - 2 times (2 + 0.1 * 50) over a length of 2.
#[test]
fn a_raster_has_the_mean_between_its_cells_and_the_inner_value_on_the_boundary() {
    let desk = Desk::with_case(
        "mesh = { box = [[500001, 6000000], [500003, 6000002]], cells = 4 }
         field = [{ name = 'p', file = 'p.asc' }, { name = 'k', file = 'k.asc' }]
         matrix.permeability = 1
         fracture = { where = 'y == 6000001', aperture = 0.1, permeability = 'k' }
         boundary = [{ group = 'xmin', pressure = 'p' }, { group = 'xmax', pressure = 'p' }]",
    );
    let header = "ncols 4\nnrows 2\nxllcorner 500000\nyllcorner 6000000\ncellsize 1\n";
    desk.write("p.asc", format!("{header}9 3 2 9\n9 3 2 9"));
    desk.write("k.asc", format!("{header}9 40 40 9\n9 60 60 9"));
    assert_close(number(&desk.json("solve case.toml")["outflow"]["xmax"]), 3.5, 1e-8, "from the files");
    desk.json("partition case.toml --parts 1 -o parts");
    let from_part = desk.json_of("rm p.asc k.asc; fissura solve case.toml --parts parts --json");
    assert_close(number(&from_part["outflow"]["xmax"]), 3.5, 1e-8, "from the part");
}

/// As a mesh of quadrilaterals, this raster would take 2.7 GB.
#[test]
fn a_large_raster_fits_in_two_gigabytes_and_a_larger_one_is_refused() {
    let desk = Desk::with_case(&format!(
        "{}{LEFT_TO_RIGHT}field = {{ name = 'k', file = 'k.asc' }}\nmatrix.permeability = 'k'",
        unit_mesh("hex", 4, 0.0)
    ));
    let header = |count: u32| format!("ncols {count}\nnrows {count}\nxllcorner 0\nyllcorner 0\ncellsize 0.00025\n");
    let row = "1 ".repeat(2000) + &"3 ".repeat(2000) + "\n";
    let capped = "ulimit -v 2097152; fissura solve case.toml --threads 2 --json";
    desk.write("k.asc", header(4000) + &row.repeat(4000));
    assert_close(number(&desk.json_of(capped)["outflow"]["xmax"]), 1.5, 1e-9, "outflow");
    desk.write("k.asc", header(20_000) + &row);
    desk.script_fails(capped, &["20000 by 20000 cells needs over 3.2 GB", "crop it"]);
}

#[test]
fn a_field_selects_cells_and_feeds_sources() {
    let entries = "matrix = [{ permeability = 1 }, { where = 'k == 100', permeability = 2 }]";
    assert_rate(&layered_desk(&format!("{OWN}{entries}")), "", in_series(&[1.0, 2.0, 1.0, 1.0]));
    let desk = layered_desk(&format!("{OWN}matrix = {{ permeability = 1, source = 'k' }}"));
    for run in list(&desk.json("solve case.toml --scheme all")["runs"]) {
        let total = number(&run["outflow"]["xmin"]) + number(&run["outflow"]["xmax"]);
        assert_close(total, LAYERS.iter().sum::<f64>() / 4.0, 1e-9, &run["scheme"]);
    }
}

#[test]
fn a_boundary_takes_the_values_on_its_own_side() {
    // The grid goes on beyond both ends of the mesh.
    let desk = layered_desk("");
    let mesh = "mesh = { box = [[0.25, 0, 0], [0.75, 1, 1]], cells = 2 }\nmatrix.permeability = 1\n";
    let boundaries = "boundary = [{ group = 'xmin', pressure = 'k' }, { group = 'xmax', pressure = 'k' }]";
    desk.write("case.toml", format!("{mesh}{OTHER}{boundaries}"));
    assert_rate(&desk, "", (LAYERS[1] - LAYERS[2]) / 0.5);
}

#[test]
fn tensors_are_in_the_order_of_vtk() {
    let full = [[4.0, 1.0, 0.5], [1.0, 3.0, 0.25], [0.5, 0.25, 2.0]];
    let diagonal = [[4.0, 0.0, 0.0], [0.0, 3.0, 0.0], [0.0, 0.0, 2.0]];
    let forms = [("4 3 2", diagonal), ("4 3 2 1 0.25 0.5", full), ("4 1 0.5 1 3 0.25 0.5 0.25 2", full)];
    for (tuple, expected) in forms {
        let desk = Desk::with_case(&format!("{OWN}matrix.permeability = 'k / 10'"));
        desk.write("model.vtk", image(2, tuple.split(' ').count(), |_| tuple.into()));
        let found = &desk.json("upscale case.toml --conditions linear")["permeability"];
        for (i, j) in (0..9).map(|entry| (entry / 3, entry % 3)) {
            assert!((number(&found[i][j]) - expected[i][j] / 10.0).abs() < 1e-9, "{tuple}: {found}");
        }
        desk.write("case.toml", format!("{OWN}{LEFT_TO_RIGHT}matrix.permeability = 'k[1 + 1]'"));
        assert_rate(&desk, "", tuple.split(' ').nth(2).unwrap().parse().unwrap());
        desk.write("case.toml", format!("{OWN}matrix = {{ permeability = 1, source = 'k' }}"));
        desk.refuses("solve case.toml", &["components", "`k[0]`"]);
    }
}

/// Two by two squares, and a fracture of two segments along y = 0.5, with an `$ElementData` section.
fn fractured_squares(data: &[(usize, f64)]) -> String {
    let nodes: Vec<[f64; 3]> = (0..9).map(|node| [f64::from(node % 3) / 2.0, f64::from(node / 3) / 2.0, 0.0]).collect();
    let squares: [&[usize]; 4] = [&[1, 2, 5, 4], &[2, 3, 6, 5], &[4, 5, 8, 7], &[5, 6, 9, 8]];
    let mut elements = squares.map(|corners| (3, 1, corners)).to_vec();
    elements.extend([(1, 2, &[4, 5][..]), (1, 2, &[5, 6])]);
    let records: String = data.iter().map(|(tag, value)| format!("{tag} {value}\n")).collect();
    let header = format!("$ElementData\n1\n\"a\"\n1\n0\n3\n0\n1\n{}\n", data.len());
    format!("{}{header}{records}$EndElementData\n", msh(&nodes, &elements))
}

#[test]
fn a_fracture_takes_the_data_of_its_own_faces() {
    // The rock's permeability is in the same proportion as the aperture, so nothing is exchanged.
    let entries = "matrix.permeability = 'a'\nfracture = { group = 2, aperture = 'a', permeability = 50 }";
    let case = format!("{LEFT_TO_RIGHT}mesh.file = 'a.msh'\nfield.name = 'a'\n{entries}");
    let desk = Desk::with_case(&case);
    desk.write("a.msh", fractured_squares(&[(6, 0.03), (5, 0.01), (1, 1.0), (2, 3.0), (3, 1.0), (4, 3.0)]));
    let expected = 1.5 * in_series(&[1.0, 3.0]);
    assert_rate(&desk, "", expected);
    desk.write(
        "case.toml",
        case.replace("mesh.file = 'a.msh'", "mesh = { file = 'a.msh', mesher = 'cut', size = 0.13 }"),
    );
    assert_rate(&desk, "", expected);
    desk.write("case.toml", case);
    desk.write("a.msh", fractured_squares(&[(5, 0.01), (1, 1.0), (2, 3.0), (3, 1.0), (4, 3.0)]));
    desk.refuses("solve case.toml", &["`aperture`", "(0.75, 0.5", "element 6 of a.msh"]);
}

#[test]
fn cutting_keeps_the_jumps() {
    // A fracture along the flow that carries next to nothing.
    let polygon = "[[-1, 0.13, -1], [2, 0.13, -1], [2, 0.93, 2], [-1, 0.93, 2]]";
    let fracture = format!("fracture = {{ polygon = {polygon}, aperture = 1e-9, permeability = 1e-3 }}");
    let own = OWN.replace("mesh.file = 'model.vtk'", "mesh = { file = 'model.vtk', mesher = 'cut' }");
    assert_rate(&layered_desk(&format!("{own}matrix.permeability = 'k'\n{fracture}")), "", in_series(&LAYERS));
}

#[test]
fn refinement_keeps_the_jumps_and_the_bounds_hold() {
    // A square checkerboard's conductance is the geometric mean (Keller, 1964).
    let desk =
        Desk::with_case(&format!("{LEFT_TO_RIGHT}mesh.file = 'a.msh'\nfield.name = 'a'\nmatrix.permeability = 'a'"));
    desk.write("a.msh", fractured_squares(&[(1, 1.0), (2, 9.0), (3, 9.0), (4, 1.0)]));
    let result = desk.json("solve case.toml --accuracy 0.001");
    let [low, high] = [0, 1].map(|end| number(&result["bounds"]["outflow"]["xmax"][end]));
    assert!(list(&result["adaptation"]).len() > 3 && low <= 3.0 && 3.0 <= high, "{low} to {high}");
    assert_eq!(result["bounds"]["guaranteed"], true);
}

#[test]
fn bounds_are_proved_where_data_vary_inside_the_cells() {
    let desk = layered_desk(&format!("{}{OTHER}matrix.permeability = 'k'", unit_mesh("hex", 3, 0.0)));
    for command in ["solve case.toml", "upscale case.toml", "upscale case.toml --accuracy 0.1"] {
        assert_eq!(desk.json(command)["bounds"]["guaranteed"], true, "{command}");
    }
}

#[test]
fn gaps_are_errors_that_give_the_place() {
    let desk =
        Desk::with_case(&format!("{LEFT_TO_RIGHT}mesh.file = 'a.msh'\nfield.name = 'a'\nmatrix.permeability = 'a'"));
    for last in [&[][..], &[(4, f64::NAN)]] {
        desk.write("a.msh", fractured_squares(&[&[(1, 1.0), (2, 1.0), (3, 1.0)], last].concat()));
        desk.refuses("solve case.toml", &["line 4", "field `a`", "(0.75, 0.75", "element 4 of a.msh"]);
    }
    let wide = "mesh = { box = [[0, 0, 0], [2, 1, 1]], cells = [2, 1, 1] }\n";
    let desk = layered_desk(&format!("{wide}{OTHER}matrix.permeability = 'k'"));
    desk.refuses("solve case.toml", &["(1.5, 0.5, 0.5)", "outside the cells of model.vtk"]);
}

#[test]
fn faulty_entries_name_their_cure() {
    let faults = [
        ("mesh.file = 'model.vtk'\nfield = { name = 'k', array = 'PERMY' }", "did you mean `PERMX`"),
        ("mesh.box = [[0, 0], [1, 1]]\nfield.name = 'k'", "needs a `file`"),
        ("mesh.file = 'model.vtk'\nfield.name = 'z'", "already has a meaning"),
        ("mesh.file = 'model.vtk'\nfield = [{ name = 'k' }, { name = 'k' }]", "earlier [[field]]"),
        (&format!("{OWN}define.k = 1"), "in [define] too"),
        (&format!("{OWN}model.viscosity = 'k'"), "does not depend on"),
    ];
    for (case, part) in faults {
        layered_desk(case).refuses("solve case.toml", &["case.toml, line", part]);
    }
    let exact = format!("{}{OTHER}matrix = {{ permeability = 1, exact = 'k * x' }}", unit_mesh("hex", 4, 0.0));
    layered_desk(&exact).refuses("verify case.toml", &["derivatives of the field `k`"]);
}

#[test]
fn a_program_gives_arrays_by_cell_and_by_point() {
    let points: Vec<[f64; 3]> = (0..10).map(|point| [f64::from(point / 2) / 4.0, f64::from(point % 2), 0.0]).collect();
    let mut builder = MeshBuilder::new(&points);
    builder.add_elements(Shape::Line, &[0, 1]).unwrap();
    // From right to left, which the mesh will renumber.
    for first in [6, 4, 2, 0] {
        builder.add_elements(Shape::Quadrilateral, &[first, first + 2, first + 3, first + 1]).unwrap();
    }
    let heads: Vec<f64> = points.iter().map(|[x, ..]| 7.0 - 2.0 * x).collect();
    let inputs = CaseInputs::default()
        .with_mesh("block", builder.build().unwrap())
        .with_cell_array("block", "k", [1.0, 2.0, 4.0, 8.0])
        .with_point_array("block", "h", heads)
        .with_definition("scale", 3);
    let text = "mesh.file = 'block'\nfield = [{ name = 'k' }, { name = 'h' }]\ndefine.scale = 1\n\
                matrix = [{ permeability = 'scale * k' }, { where = 'x < 0.25', permeability = 'k' }]\n\
                boundary = [{ group = 'xmin', pressure = 'h' }, { group = 'xmax', pressure = 'h' }]";
    let problem = Case::parse_with(text, &inputs, &Silent).unwrap().problem().unwrap();
    let rate = problem.solve(&Options::new(Scheme::Hfv)).unwrap().outflow("xmax").unwrap();
    assert_close(rate, 2.0 * in_series(&[8.0, 12.0, 6.0, 3.0]), 1e-9, "rate");

    let error = Case::parse_with(text, &inputs.with_cell_array("block", "k", [1.0; 5]), &Silent).unwrap_err();
    assert!(error.to_string().contains("has 5 values, and `block` has 4 cells"), "{error}");
}

#[test]
fn expressions_use_the_apertures_of_a_network() {
    let case =
        |entries: &str| format!("{}{LEFT_TO_RIGHT}matrix.permeability = 1e-3\n{entries}", unit_mesh("quad", 4, 0.0));
    let desk = Desk::new();
    desk.write("n.csv", "x1,y1,x2,y2,aperture,set\n0,0.25,1,0.25,0.1,thin\n0,0.75,1,0.75,0.2,thick\n");
    let transmissivities = [
        ("{ network = 'n.csv', aperture = '2 * aperture' }", (0.008 + 0.064) / 12.0),
        ("{ network = 'n.csv', permeability = 'aperture^2 / 24' }", (0.001 + 0.008) / 24.0),
        ("{ network = 'n.csv' }, { group = 'thin', aperture = '3 * aperture' }", (0.027 + 0.008) / 12.0),
        ("{ network = 'n.csv', aperture = 0.3 }, { permeability = 'aperture' }", 0.3 * (0.1 + 0.2)),
    ];
    for (entries, transmissivity) in transmissivities {
        desk.write("case.toml", case(&format!("fracture = [{entries}]")));
        assert_rate(&desk, "", 1e-3 + transmissivity);
        assert!(!desk.notes("solve case.toml").contains("varies in space"));
    }
    desk.write("case.toml", case("define.aperture = 0.5\nfracture = { network = 'n.csv', aperture = 'aperture' }"));
    assert_rate(&desk, "", 1e-3 + 2.0 * 0.125 / 12.0);
    desk.write("case.toml", case("fracture = { where = 'y == 0.5', aperture = '2 * aperture' }"));
    desk.refuses("solve case.toml", &["line 4", "no network gives one"]);
}

#[test]
fn set_overrides_a_definition_and_shows_in_the_results() {
    let mesh = "mesh = { box = [[0, 0], [1, 1]], cells = 'n' }\n";
    let desk =
        Desk::with_case(&format!("{mesh}{LEFT_TO_RIGHT}matrix.permeability = 'perm'\n[define]\nn = 2\nperm = 1 # m2"));
    let result = desk.json("solve case.toml --set perm=7 --set n=3 --set 'perm=n / 2' --report -o out");
    assert_close(number(&result["outflow"]["xmax"]), 1.5, 1e-9, "rate");
    assert_eq!(result["set"], serde_json::json!({ "n": 3.0, "perm": "n / 2" }));
    assert!(desk.read("out/summary.json").contains("n / 2"));
    assert!(desk.read("out/report.html").contains("n / 2"));
    for command in
        ["import", "check", "tag", "classes", "export -o e", "upscale", "mesh -o a.msh", "partition --parts 1 -o p"]
    {
        assert_eq!(desk.json(&format!("{command} case.toml --set n=5"))["set"]["n"], 5.0, "{command}");
        desk.refuses(&format!("{command} case.toml --set prem=1"), &["did you mean `perm`"]);
    }
    assert_eq!(desk.json("import case.toml --set n=5")["cells"], 25);
    desk.refuses("verify case.toml --set prem=1", &["did you mean `perm`"]);
    desk.refuses("import a.msh --set n=1", &["is no case file"]);
}

#[cfg(feature = "mpi")]
#[test]
fn fields_serve_several_ranks_and_travel_in_their_parts() {
    let fields = "field = [{ name = 'k', array = 'PERMX' }, { name = 'c', file = 'other.vtk', array = 'PERMX' }]";
    let point = "point = { at = [0.1, 0.1, 0.1], rate = '0 * k' }";
    let desk = layered_desk(&format!("mesh.file = 'model.vtk'\n{fields}\nmatrix.permeability = 'c * k'\n{point}"));
    desk.write("model.vtk", image(12, 1, |layer| LAYERS[layer / 3].to_string()));
    desk.write("other.vtk", image(5, 1, |_| "2".into()));
    let assert_rate_on_ranks = |flags: &str, factor: f64| {
        let local = "--oversubscribe --mca btl self,vader --mca oob_tcp_if_include lo --mca mpi_yield_when_idle 1";
        let mpirun = format!("timeout 120 mpirun $([ $(id -u) = 0 ] && echo --allow-run-as-root) {local} -np 3");
        let result = desk.json_of(&format!("{mpirun} fissura solve case.toml {flags} --json"));
        assert_close(number(&result["outflow"]["xmax"]), factor * in_series(&LAYERS), 1e-7, flags);
    };
    assert_rate_on_ranks("", 2.0);
    // Parts of the bare mesh have no fields.
    desk.json("partition model.vtk --parts 3 -o bare");
    assert_rate_on_ranks("--parts bare", 2.0);
    desk.json("partition case.toml --parts 3 -o parts");
    desk.write("other.vtk", image(5, 1, |_| "3".into()));
    assert_rate_on_ranks("--parts parts", 3.0);
    assert!(desk.shell("rm model.vtk other.vtk").status.success());
    assert_rate_on_ranks("--parts parts", 2.0);
}
