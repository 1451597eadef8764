//! Particles against closed forms.

use std::f64::consts::PI;

use fissura::{Case, Options, ParticleStart, Scheme, Silent, TrackRequest, Tracking};

use crate::support::{Desk, LEFT_TO_RIGHT, SHAPES, assert_close, is_3d, number, unit_mesh};

fn from(name: &str, particles: usize, scheme: Scheme) -> TrackRequest {
    let mut request = TrackRequest::new(ParticleStart::Named(name.into()));
    request.particles = Some(particles);
    request.flow = Some(Options::new(scheme));
    request
}

fn track(case: &str, request: &TrackRequest) -> Tracking {
    Case::parse(case).and_then(|case| case.track(request, &Silent)).unwrap_or_else(|error| panic!("{error}\n{case}"))
}

/// The share of all particles that left by an exit, with at most `most` in a column.
fn share_by(result: &Tracking, exit: &str, column: &[f64], most: f64) -> f64 {
    let table = result.particles();
    let rows = table.exit.iter().zip(column);
    rows.filter(|&(&own, &value)| table.exit_names[own as usize] == exit && value <= most).count() as f64
        / column.len() as f64
}

/// Anisotropic rock turns the gradient (1, 0, 0) into the velocity (2, 1, 0).
#[test]
fn uniform_flow_gives_straight_paths_on_every_shape_with_every_scheme() {
    for shape in SHAPES {
        let tensor = if is_3d(shape) { "[[2, 1, 0], [1, 2, 0], [0, 0, 1]]" } else { "[[2, 1], [1, 2]]" };
        let case = unit_mesh(shape, 3, 0.2)
            + &format!(
                "matrix = {{ permeability = {tensor}, porosity = 0.25 }}\nboundary = {{ name = 'all', pressure = '-x' }}"
            );
        for (&scheme, backward) in Scheme::ALL.iter().zip([false, true, false]) {
            let mut request = from("all", 300, scheme);
            request.backward = backward;
            let result = track(&case, &request);
            let table = result.particles();
            let speed = if backward { -4.0 } else { 4.0 };
            for (particle, &time) in table.time.iter().enumerate() {
                let [start, end] = [table.start[particle], table.end[particle]];
                let misses = (0..3).map(|axis| (start[axis] + [2.0, 1.0, 0.0][axis] * speed * time - end[axis]).abs());
                assert!(misses.sum::<f64>() < 1e-8, "{shape}, {scheme}: from {start:?} to {end:?} in {time}");
                assert!((table.length[particle] - 4.0 * 5f64.sqrt() * time).abs() < 1e-8, "{shape}, {scheme}");
            }
            assert_close(result.travel_time().unwrap().mean, 0.25 / 3.0, 0.02, (shape, scheme));
        }
    }
}

/// With the velocity `1 + 3 x`, the time is `φ ln(4) / 3`, which no constant velocity in each cell gives.
#[test]
fn paths_are_exact_where_a_source_speeds_the_water_up() {
    let case = "mesh = { box = [[0, 0], [1, 1]], cells = 2 }
        matrix = { permeability = 1e-14, porosity = 0.5 }
        fracture = { where = 'y == 0.5', aperture = 0.01, permeability = 1, porosity = 0.6, source = 3 }
        boundary = [{ group = 'xmin', inflow = 1, applies_to = 'fractures' }, { group = 'xmax', pressure = 0 }]";
    for &scheme in Scheme::ALL {
        let result = track(case, &from("xmin", 5, scheme));
        let time = 0.6 * 4f64.ln() / 3.0;
        assert_close(result.travel_time().unwrap().mean, time, 1e-9, scheme);
        assert_close(result.particles().resistance[0], 2.0 * time / 0.01, 1e-9, scheme);
        // Water from the source at x takes `φ ln(4 / (1 + 3 x)) / 3`.
        let from_sources = track(case, &from("sources", 2000, scheme)).travel_time().unwrap();
        assert_close(from_sources.median, 0.6 * (4.0 / 2.5f64).ln() / 3.0, 0.005, scheme);
        // For u uniform from 1 to 4, the variance of ln u is 1 - 4 (ln 4 / 3)².
        let deviation = 0.6 / 3.0 * (1.0 - 4.0 * (4f64.ln() / 3.0).powi(2)).sqrt();
        assert_close(from_sources.standard_error.unwrap(), deviation / 2000f64.sqrt(), 0.02, scheme);
        assert_eq!(track(case, &from("xmin", 1, scheme)).travel_time().unwrap().standard_error, None);
    }
}

#[test]
fn the_mean_travel_time_is_the_pore_volume_over_the_rate() {
    let flows = [Scheme::VagFe, Scheme::VagCv, Scheme::Hfv].into_iter().cycle();
    for (number_of_shape, (shape, scheme)) in SHAPES.into_iter().zip(flows).enumerate() {
        let case = unit_mesh(shape, 4, 0.15)
            + &format!("model.intersections = '{}'\n", ["continuous", "resistive"][number_of_shape % 2])
            + "matrix = { permeability = '1 + 3 * y', porosity = 0.2 }
            fracture = [
                { where = 'y == 0.5 and x < 0.75 and z < 0.75', aperture = 0.05, permeability = 100 },
                { where = 'x == 0.5 and y > 0.25', aperture = 0.1, permeability = 0.5, porosity = 0.4 },
            ]
            boundary = [{ group = 'xmin', inflow = 1 }, { group = 'xmax', pressure = 0, conductance = 5 }]";
        let depth = if is_3d(shape) { 0.75 } else { 1.0 };
        let expected = (0.2 + 0.05 * 0.75 * depth + 0.1 * 0.75 * 0.4) / (1.0 + 0.05 * depth);
        let mut request = from("xmin", 20_000, scheme);
        request.error.accuracy = (number_of_shape % 4 == 1).then_some(0.1);
        request.error.max_cells = request.error.accuracy.map(|_| 3000);
        let result = track(&case, &request);
        assert_eq!(result.lost(), 0, "{shape}");
        assert_close(result.travel_time().unwrap().mean, expected, 0.01, (shape, scheme));
    }
}

/// One fracture feeds a crossing. The three other branches are equally long, with transmissivities as 1 : 2 : 5.
#[test]
fn particles_divide_at_an_intersection_by_flux() {
    for (shape, scheme) in [("tri", Scheme::VagFe), ("hex", Scheme::VagCv), ("tet", Scheme::Hfv)] {
        let case = unit_mesh(shape, 4, 0.0)
            + "matrix = { permeability = 1e-12, porosity = 0.1 }
            fracture = { where = 'x == 0.5 or y == 0.5', aperture = 0.01, permeability = 'if(y < 0.49, 2, if(y > 0.51, 5, 1))' }
            boundary = [{ group = 'xmin', inflow = 1, applies_to = 'fractures' }, { group = 'xmax', pressure = 0 },
                { group = 'ymin', pressure = 0 }, { group = 'ymax', pressure = 0 }]";
        let result = track(&case, &from("xmin", 40_000, scheme));
        for (exit, share) in [("xmax", 0.125), ("ymin", 0.25), ("ymax", 0.625)] {
            let time = 0.5 + 0.5 / share;
            let [early, in_time] =
                [0.999, 1.001].map(|factor| share_by(&result, exit, &result.particles().time, factor * time));
            assert!(early == 0.0 && (in_time - share).abs() < 0.007, "{shape}, {exit}: {early}, {in_time}");
        }
        let table = result.particles();
        assert!(table.start.iter().zip(&table.end).all(|(start, end)| (start[2] - end[2]).abs() < 1e-6), "{shape}");
    }
}

/// Wells at a distance of 1, with `φ H / Q = 0.2`. The boundary has the pressure of the unbounded plane.
fn doublet(mesh: &str) -> String {
    format!(
        "mesh = {{ box = [[-1.5, -1.5], [1.5, 1.5]], {mesh} }}
        matrix = {{ permeability = 1, porosity = 0.2 }}
        boundary = {{ name = 'far', pressure = 'ln(hypot(x - 0.5, y) / hypot(x + 0.5, y)) / (2 * pi)' }}
        well = [
            {{ name = 'injector', at = [-0.5, 0], radius = 1e-3, rate = 1, concentration = 1 }},
            {{ name = 'producer', at = [0.5, 0], radius = 1e-3, rate = -1 }},
        ]
        transport = {{ end = 1.5, steps = 150 }}"
    )
}

/// When the share `θ / π` has arrived.
fn doublet_time(angle: f64) -> f64 {
    0.2 * PI * (angle.sin() - angle * angle.cos()) / angle.sin().powi(3)
}

#[test]
fn a_doublet_breaks_through_on_time() {
    for (mesh, scheme) in [("cells = 91", Scheme::VagCv), ("cells = 96", Scheme::Hfv), ("size = 0.04", Scheme::VagFe)] {
        let result = track(&doublet(mesh), &from("injector", 5_000, scheme));
        assert_close(result.travel_time().unwrap().first, 0.2 * PI / 3.0, 0.01, (mesh, scheme));
        for angle in [0.6, 1.0, 1.4, 1.8, 2.2] {
            let share = share_by(&result, "producer", &result.particles().time, doublet_time(angle));
            assert!((share - angle / PI).abs() < 0.01, "{mesh}, {scheme}: {share} is not {}", angle / PI);
        }
    }
}

#[test]
fn a_doublet_s_concentration_follows_the_same_curve() {
    let desk = Desk::with_case(&doublet("cells = 91"));
    desk.json("transport case.toml --scheme hfv -o .");
    assert!(desk.read("breakthrough.csv").starts_with("time,far,producer\n"));
    let rows = desk.table("breakthrough.csv");
    for angle in [0.8, 1.0, 1.4, 1.9] {
        let place = doublet_time(angle) / 0.01 - 1.0;
        let [before, after] = [0, 1].map(|next| rows[place as usize + next][2]);
        let found = before + place.fract() * (after - before);
        assert!((found - angle / PI).abs() < 0.01, "{found} is not {}", angle / PI);
    }
}

/// The water takes 0.5 and has `F = 100`. The fracture's porosity of 0.5 doubles the wall that each volume of it meets.
#[test]
fn diffusion_into_the_rock_delays_by_the_error_function() {
    let case = unit_mesh("tet", 2, 0.0)
        + LEFT_TO_RIGHT
        + "matrix = { permeability = 1e-14, porosity = 0.1, retardation = 4, diffusivity = 1e-4 }
        fracture = { where = 'y == 0.5', aperture = 0.01, permeability = 1, porosity = 0.5, retardation = 3 }
        transport.decay = 2";
    let result = track(&case, &from("xmin", 50_000, Scheme::VagFe));
    let table = result.particles();
    let uptake = 0.1 * (4.0 * 1e-4f64).sqrt() * 100.0 / 0.5;
    for (argument, erfc) in [(0.1, 0.887_537), (0.25, 0.723_674), (0.5, 0.479_500), (1.0, 0.157_299), (1.5, 0.033_895)]
    {
        let share = share_by(&result, "xmax", &table.arrival, 3.0 * 0.5 + (uptake / (2.0 * argument)).powi(2));
        assert!((share - erfc).abs() < 0.007, "{share} is not {erfc}");
    }
    assert_close(table.resistance[7], 100.0, 1e-8, "resistance");
    assert_close(table.survival[7], (-2.0 * table.arrival[7]).exp(), 1e-12, "survival");
}

const LAYER: &str = "mesh = { box = [[0, 0, 0], [1, 1, 1]], cells = 4 }
    matrix = { permeability = 1, porosity = 0.2 }
    fracture = { where = 'z == 0.5', aperture = 0.01, permeability = 10 }
    ";

/// The points are on vertices, on edges, in the fracture's aperture and on the outlet.
#[test]
fn points_are_read_as_people_save_them_and_start_where_they_are() {
    let desk = Desk::with_case(&format!("{LAYER}{LEFT_TO_RIGHT}"));
    let files = [
        "0.25,0.25,0.25\n0,0,0\n0.5,0.3,0.504\n1,0.6,0.1\n",
        "Canisters\r\nname;Z (m);Y (m);X (m)\r\na;0,25;0,25;0,25\r\nb;0;0;0\r\n\r\nc;0,504;0,3;0,5\r\nd;0,1;0,6;1\r\n",
        "x_error,x,y_error,y,z [m]\n1,0.25,1,0.25,0.25\n1,0,1,0,0\n1,0.5,1,0.3,0.504\n1,1,1,0.6,0.1\n",
    ];
    for file in files {
        desk.write("points.csv", file);
        assert_eq!(desk.json("track case.toml --points points.csv -o .")["exits"]["xmax"], 4);
        for (line, time) in desk.read("particles.csv").lines().skip(1).zip([0.15, 0.2, 0.05, 0.0]) {
            let found: f64 = line.split(',').nth(1).unwrap().parse().unwrap();
            assert!((found - time).abs() < 1e-6, "{line}");
        }
    }
    let faults = [
        ("0.5,0.5,0.5\n0.5,0.5,7\n", &["points.csv, line 2", "outside the mesh"][..]),
        ("0.5,0.5\n", &["line 1", "needs 3 coordinates"]),
        ("1,0.5,0.5,0.5\n", &["line 1", "4 values", "header"]),
        ("x,y,z\n0.5,0.5,0.5\n0.5,abc,0.5\n", &["line 3", "`abc`"]),
        ("north,east,up\n0.5,0.5,0.5\n", &["line 1", "header with x and y"]),
        ("x_old,x_new,y,z\n0.5,0.5,0.5,0.5\n", &["line 1", "`x_old` and `x_new`"]),
        ("", &["no points"]),
    ];
    for (file, parts) in faults {
        desk.write("points.csv", file);
        desk.refuses("track case.toml --points points.csv", parts);
    }
}

#[test]
fn a_start_in_the_cell_of_a_well_is_warned_of() {
    let desk = Desk::with_case(
        "mesh = { box = [[0, 0], [1, 1]], cells = 8, shape = 'quad' }
         matrix = { permeability = 1, porosity = 0.1 }
         boundary.pressure = 0
         well = { at = [0.56, 0.56], radius = 0.001, rate = -1 }",
    );
    desk.write("points.csv", "0.2,0.2\n0.57,0.55\n");
    let notes = desk.notes("track case.toml --points points.csv");
    assert!(notes.contains("1 of the points, the first at points.csv, line 2"), "{notes}");
}

#[test]
fn particles_in_still_water_are_counted_and_listed() {
    let desk = Desk::with_case(&format!("{LAYER}boundary = {{ group = 'xmin', pressure = 1 }}"));
    desk.write("points.csv", "0.3 0.3 0.3\n0.3 0.3 0.5\n");
    let summary = desk.json("track case.toml --points points.csv --particles 6 -o .");
    assert!(summary["lost"] == 6 && summary["stagnant"] == 6 && summary["travel_time"].is_null(), "{summary}");
    assert_eq!(desk.read("particles.csv").matches("\nlost: stagnant,0,").count(), 6);
    assert!(desk.notes("track case.toml --points points.csv").contains("2 of 2 particles reached no exit"));
    desk.refuses("track case.toml --from xmin", &["no water passes through `xmin`"]);
}

#[test]
fn a_seed_gives_the_same_particles_on_any_number_of_threads() {
    let desk = Desk::with_case(&crate::transport::hard_case("prism", 1e-2, "resistive", true));
    let table_of = |flags: &str| {
        let summary = desk.json(&format!("track case.toml --from xmin --particles 3000 -o . {flags}"));
        assert!(
            summary["particles"] == 3000 && summary["lost"] == 0 && number(&summary["exits"]["pump"]) > 0.0,
            "{summary}"
        );
        desk.read("particles.csv")
    };
    let table = table_of("--seed 5 --threads 1");
    assert!(table.starts_with("exit,time,length,resistance,") && table.lines().count() == 3001);
    assert!(table == table_of("--seed 5 --threads 3") && table != table_of("--seed 6"));
    assert!(desk.path("paths.vtu").is_file() && desk.read("report.html").matches("<svg").count() == 2);

    desk.refuses("track case.toml --from pumb", &["did you mean `pump`"]);
    desk.refuses("track case.toml --from pump", &["water leaves through `pump`", "--backward"]);
    desk.refuses("track case.toml --from xmin --particles 0", &["too few"]);
    desk.refuses("track case.toml --from xmin --particles 1e15", &["past the limit"]);
    assert_eq!(desk.json("track case.toml --from pump --backward --particles 500")["lost"], 0);
}

#[test]
fn the_manual_s_doublet_runs_as_written() {
    let page = std::fs::read_to_string(format!("{}/docs/tracers.md", crate::support::ROOT)).unwrap();
    let block = |language: &str| page.split("```").find_map(|block| block.strip_prefix(language)).unwrap();
    let desk = Desk::new();
    desk.write("doublet.toml", block("toml\n"));
    assert!(desk.shell(block("sh\n")).status.success());
    let [carried, tracked] = ["plume", "paths"].map(|folder| desk.json_of(&format!("cat {folder}/summary.json")));
    assert_close(number(&carried["mass"]["entered"]), 1e-4 * 1e7, 1e-9, "the pulse's mass");
    assert_eq!(tracked["exits"]["producer"], 10_000);
}

/// Coarse cells in anisotropic rock send some of VAG's water out of the inlet again.
#[test]
fn particles_that_leave_against_the_pressure_are_lost() {
    let desk = Desk::new();
    let command = "track fixtures/faults/particles-leave-by-inlet.toml --from in --particles 2000 -o out";
    assert!(desk.notes(command).contains("115 of 2000 particles left against the pressure"));
    let found = desk.json(command);
    assert!(found["exits"]["in"].is_null() && found["exits"]["out"] == 1885, "{found}");
    assert!(found["lost"] == 115 && found["backflow"] == 115, "{found}");
    let table = desk.read("out/particles.csv");
    let times = table.lines().filter_map(|row| row.strip_prefix("out,")?.split(',').next()?.parse::<f64>().ok());
    assert_eq!(number(&found["travel_time"]["first"]), times.fold(f64::INFINITY, f64::min));
}

/// Water from the inlet `high` may leave by `middle`, but the water of `middle` may not.
#[test]
fn no_particle_arrives_where_the_head_is_that_of_its_start() {
    let case = "mesh = { box = [[0, 0], [1, 1]], cells = 6, shape = 'tri', perturb = 0.2 }
        model = { gravity = 10, viscosity = 1 }
        matrix = { permeability = [[1, -0.995], [-0.995, 1]], porosity = 0.1 }
        boundary = [
            { name = 'high', group = 'xmin', where = 'y < 0.5', pressure = '1e4 * (2 - y)' },
            { name = 'middle', group = 'ymax', where = 'x < 0.5', head = 1 },
            { name = 'low', group = 'xmax', head = 0 }]";
    let mut lost = 0;
    for &scheme in Scheme::ALL {
        for (start, backward) in [("high", false), ("middle", false), ("low", true)] {
            let mut request = from(start, 500, scheme);
            request.backward = backward;
            let result = track(case, &request);
            assert_eq!(share_by(&result, start, &result.particles().time, f64::INFINITY), 0.0, "{start}, {scheme}");
            lost += result.lost();
        }
    }
    assert!(lost > 0, "the case has no backflow to test");
}
