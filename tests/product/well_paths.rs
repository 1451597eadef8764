//! The path of a well, typed in the case or read from a file.

use crate::support::{Desk, assert_close, number};

fn with_well(well: &str) -> Desk {
    let desk = Desk::with_case(&format!(
        "mesh = {{ box = [[0, 0, -100], [100, 100, 0]], cells = 6 }}\nmatrix.permeability = 1
         boundary = {{ group = 'zmin', pressure = 0 }}\nwell = {{ name = 'w', radius = 0.1, rate = 1, {well} }}"
    ));
    desk.write("points.csv", "x,y,z\n20,45,0\n44,45,-32\n68,45,-64");
    // A slope of 3 in 4, toward the east.
    let inclination = 0.75f64.atan().to_degrees();
    desk.write("survey.csv", format!("MD,INC,AZI\n0,{inclination},90\n80,{inclination},90"));
    desk.write("feet.csv", "MD (ft),INC,AZI\n0,0,0\n80,0,0");
    desk.write("above.csv", "usft,deg,deg\nmd,inc,azi\n0,0,0\n80,0,0");
    desk.write("deep.csv", "md,x,y,z\n10,20,45,-10\n60,20,45,-60");
    desk.write("steep.csv", "depth,inclination,azimuth\n0,80,90\n60,80,90");
    desk
}

#[test]
fn a_path_is_the_same_as_a_list_as_points_and_as_a_survey() {
    let pressure = |well| number(&with_well(well).json("solve case.toml --bounds off")["wells"]["w"]["pressure"]);
    let typed = pressure("path = [[26, 45, -8], [62, 45, -56]]");
    assert_close(pressure("path = 'survey.csv', at = [20, 45, 0], open = [10, 70]"), typed, 1e-9, "survey");
    assert_close(pressure("path = [[20, 45, 0], [68, 45, -64]], open = [10, 70]"), typed, 1e-9, "open");
    // The corner in the middle divides one stretch in two.
    assert_close(pressure("path = 'points.csv', open = [10, 70]"), typed, 1e-3, "points");
}

#[test]
fn a_doubtful_path_gets_a_word() {
    let notes = |well| with_well(well).notes("solve case.toml --bounds off");
    assert!(notes("path = 'feet.csv', at = [20, 45, 0]").contains("warning: feet.csv: the column `MD (ft)` is in ft"));
    assert!(notes("path = 'above.csv', at = [20, 45, 0]").contains("is in usft"));
    assert!(notes("path = 'deep.csv'").contains("measured depth of 10"));
    assert!(notes("path = 'steep.csv', at = [20, 45, -20]").contains("starts 80 degrees from the vertical"));
    with_well("path = 'survey.csv'").refuses("solve case.toml", &["line 4: `path`: survey.csv", "give the well `at`"]);
    with_well("path = 'points.csv', open = [10, 81]").refuses("solve case.toml", &["`open`", "its length of 80"]);
}
