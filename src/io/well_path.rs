//! The path of a well in a table: its points, or a survey of its depths and directions.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, TAU};

use super::columns::{self, NamedTable};
use super::number;
use super::table::Row;
use super::units::{self, AngleUnit};
use crate::error::{Result, bail, ensure, excerpt, rounded};
use crate::geometry::{Point, Station, Trajectory};
use crate::limits;
use crate::progress::Observer;

/// The names of each column, the likeliest first.
const COORDINATES: [&[&str]; 3] = [&["x", "easting", "east"], &["y", "northing", "north"], &["z", "elevation"]];
const DEPTH: &[&str] = &["md", "measured depth", "depth", "dept", "length"];
const AZIMUTH: &[&str] = &["azimuth", "azim", "azi", "az", "bearing"];
const INCLINATION: &[&str] = &["inclination", "incl", "inc", "deviation", "devi"];
const DIP: &[&str] = &["dip"];
/// Of a column that tells holes apart, in lower case and without spaces or `_`.
const HOLE: [&str; 10] =
    ["hole", "holeid", "holename", "well", "wellid", "wellname", "borehole", "bhid", "dhid", "uwi"];

/// `collar` is where a survey starts. Without it, the table must have points.
pub fn parse(text: &str, file: &str, collar: Option<Point>, observer: &dyn Observer) -> Result<Trajectory> {
    let rows = columns::rows_of(text);
    ensure!(rows.len() <= limits::STATIONS, "there are more than the limit of {} rows; thin them", limits::STATIONS);
    ensure!(rows.iter().any(|row| row.has_numbers(2)), "there are no rows of numbers; add some under a header");
    let trajectory = match (collar, survey_in(&rows), NamedTable::with_columns(&rows, &COORDINATES)) {
        (Some(collar), Some(survey), _) => Trajectory::surveyed(collar, &stations(&survey, file, observer)?),
        (None, _, Some(table)) => {
            let columns = table.columns(&COORDINATES)?;
            require_one_hole(&table)?;
            table.check_lengths(&columns, file, observer);
            warn_of_other_start(&table, file, observer);
            Trajectory::through(&table.numbers(&columns)?.into_iter().map(Point::from_vec).collect::<Vec<_>>())
        }
        (None, Some(_), None) => bail!("this is a survey; give the well `at`, the point at which its depth is 0"),
        (Some(_), None, Some(_)) => bail!("this table has the points of the well, so remove its `at`"),
        (_, None, None) => {
            bail!("the columns could be points or a survey; add the header `x,y,z` or `depth,inclination,azimuth`")
        }
    };
    ensure!(trajectory.length() > 0.0, "the path has no length; give it two or more rows");
    ensure!(trajectory.length().is_finite(), "the path's length overflows; correct its numbers");
    Ok(trajectory)
}

fn survey_in(rows: &[Row]) -> Option<NamedTable<'_>> {
    NamedTable::with_columns(rows, &[DEPTH, AZIMUTH, &[INCLINATION, DIP].concat()])
}

/// Also refuses a header whose words cannot be matched with the columns.
fn require_one_hole(table: &NamedTable) -> Result<()> {
    let (header, Some(first)) = (table.header, table.data.first()) else { return Ok(()) };
    ensure!(
        !header.is_spaced || header.cells.len() == first.cells.len(),
        "line {}: the header has {} words and a row has {} cells; write each name without spaces, or use commas",
        header.line,
        header.cells.len(),
        first.cells.len()
    );
    let names_holes = |name: &String| HOLE.contains(&name.to_lowercase().replace([' ', '_'], "").as_str());
    let Some(column) = header.cells.iter().position(names_holes) else { return Ok(()) };
    match table.data.iter().find(|row| !["", first.cell(column)].contains(&row.cell(column))) {
        Some(row) => {
            bail!("line {}: another hole begins, `{}`; give each well a file", row.line, excerpt(row.cell(column)))
        }
        None => Ok(()),
    }
}

/// A table of points may begin far down the hole, and a user would then count `open` from the collar.
fn warn_of_other_start(table: &NamedTable, file: &str, observer: &dyn Observer) {
    let depth = table.column(&DEPTH[..2]).ok().flatten().zip(table.data.first()).map(|(column, row)| row.cell(column));
    if let Some(depth) = depth.and_then(number::finite_with_either_mark).filter(|&depth| depth != 0.0) {
        observer.warning(&format!(
            "{file}: the first point has a measured depth of {depth}, but `open` and the well's log count from 0 there"
        ));
    }
}

/// The stations from a depth of 0 on.
fn stations(survey: &NamedTable, file: &str, observer: &dyn Observer) -> Result<Vec<Station>> {
    let is_dip = survey.column(INCLINATION)?.is_none();
    let columns = survey.columns(&[DEPTH, if is_dip { DIP } else { INCLINATION }, AZIMUTH])?;
    let &[depth_column, slope_column, azimuth_column] = &columns[..] else { unreachable!("a survey has all three") };
    require_one_hole(survey)?;
    let depth_name = excerpt(survey.name(depth_column));
    let is_vertical = ["tvd", "vert"].iter().any(|word| depth_name.to_lowercase().contains(word));
    ensure!(!is_vertical, "`{depth_name}` is a vertical depth; give the distance along the hole, in a column `md`");
    survey.check_lengths(&[depth_column], file, observer);
    let unit_of = |column| Ok::<_, crate::Error>(units::of_angle(survey.name(column))?.unwrap_or(AngleUnit::Degrees));
    let (slope_unit, azimuth_unit) = (unit_of(slope_column)?, unit_of(azimuth_column)?);
    let slope_name = excerpt(survey.name(slope_column));

    let mut stations: Vec<Station> = Vec::new();
    for (row, numbers) in survey.data.iter().zip(survey.numbers(&columns)?) {
        let (line, depth) = (row.line, numbers[0]);
        let (slope, azimuth) = (slope_unit.to_radians(numbers[1]), azimuth_unit.to_radians(numbers[2]));
        let inclination = if is_dip { FRAC_PI_2 + slope } else { slope };
        // Angles in radians are rounded.
        ensure!(
            (-1e-3..=PI + 1e-3).contains(&inclination),
            "line {line}: `{slope_name}` is {}; an `inclination` is from 0, straight down, to 180 degrees, and a `dip` \
             is from -90, straight down, to 90",
            numbers[1]
        );
        ensure!(azimuth.abs() <= TAU + 1e-3, "line {line}: the azimuth {} is past a full turn; correct it", numbers[2]);
        let station = Station::new(depth, inclination, azimuth);
        match stations.last() {
            None => check_first(&station, is_dip, file, observer).map_err(|error| error.at(format!("line {line}")))?,
            Some(last) if last.depth == depth && last.direction == station.direction => continue,
            Some(last) => {
                ensure!(
                    depth > last.depth,
                    "line {line}: the depth {depth} is not past {}; give the rows of one well, in order",
                    last.depth
                );
                ensure!(
                    last.turn_to(&station) < 0.9 * PI,
                    "line {line}: the well turns back on itself; correct the angles"
                );
            }
        }
        stations.push(station);
    }
    let Some(&first) = stations.first() else { bail!("the survey has no rows; add some") };
    if first.depth > 0.0 {
        stations.insert(0, Station { depth: 0.0, ..first });
    }
    Ok(stations)
}

/// Conventions differ, and the direction at the collar shows if another one was meant.
fn check_first(station: &Station, is_dip: bool, file: &str, observer: &dyn Observer) -> Result<()> {
    ensure!(station.depth >= 0.0, "the depth is {}; it counts along the hole from 0, upward too", station.depth);
    ensure!(
        !is_dip || station.direction.z <= 1e-9,
        "a positive `dip` is upward in some programs and downward in others; make a downward dip negative, or for a \
         hole that rises give its `inclination`, which is 90 degrees plus that dip"
    );
    let from_vertical = station.turn_to(&Station::new(0.0, 0.0, 0.0));
    let degrees = rounded(from_vertical.to_degrees(), 3);
    if !is_dip && from_vertical > FRAC_PI_4 && from_vertical <= FRAC_PI_2 {
        observer.warning(&format!(
            "{file}: the well starts {degrees} degrees from the vertical; if its inclination is from the horizontal, \
             call the column `dip`, and make it negative"
        ));
    }
    if station.depth > 0.0 && from_vertical > 1e-9 {
        observer.note(&format!(
            "{file}: the survey starts at a depth of {}, and the well is taken as straight until there, {degrees} \
             degrees from the vertical",
            station.depth
        ));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::progress::Silent;

    const COLLAR: Point = Point::new(500_000.0, 6_000_000.0, 40.0);

    fn corners(text: &str, collar: Option<Point>) -> Result<Vec<Point>> {
        let trajectory = parse(text, "", collar, &Silent)?;
        Ok(trajectory.between([0.0, trajectory.length()]))
    }

    /// Straight down for 50, and then a quarter of a circle of radius 200 toward the east.
    #[test]
    fn a_survey_follows_its_arcs_however_it_is_written() {
        let [middle, end] = [50.0 + 50.0 * PI, 50.0 + 100.0 * PI];
        let forms = [
            format!("depth,inclination,azimuth\n0,0,0\n50,0,0\n{end},90,90"),
            format!("MD (m);Azi;Inc;TVD\n50;17;0;50\n{middle};90;45;1\n{end};90;90;1").replace('.', ","),
            format!("Well A\nhole depth dip azimuth\n- m deg deg\nA 0 -90 0\nA 50 -90 0\nA 50 -90 0\nA {end} 0 -270"),
            format!("MD INC (deg) AZI TVD\n0 0 0 0\n50 0 0 50\n{end} 90 90 250"),
            format!("Measured_Depth,inc_rad,azi (rad),x,y,z\n50,0,0,1,2,3\n{end},{FRAC_PI_2},{FRAC_PI_2},4,5,6"),
        ];
        for text in forms {
            let points = corners(&text, Some(COLLAR)).unwrap();
            assert_eq!(points[0], COLLAR, "{text}");
            assert!((points[points.len() - 1] - COLLAR - Point::new(200.0, 0.0, -250.0)).norm() < 1e-8, "{text}");
            let centre = COLLAR + Point::new(200.0, 0.0, -50.0);
            assert!(
                points.len() > 90 && points[1..].iter().all(|point| ((point - centre).norm() - 200.0).abs() < 1e-8)
            );
        }
    }

    #[test]
    fn a_part_of_a_path_is_found_by_its_distances() {
        let trajectory = parse("Easting,z,Northing\n0,0,0\n0,-10,0\n0,-10,0\n3,-10,4", "", None, &Silent).unwrap();
        let open = trajectory.between([4.0, 12.5]);
        assert_eq!([open[0], open[open.len() - 1]], [Point::new(0.0, 0.0, -4.0), Point::new(1.5, 2.0, -10.0)]);
    }

    #[test]
    fn doubtful_tables_are_refused_with_the_cause() {
        let survey = |rows: &str| format!("depth,inclination,azimuth\n{rows}");
        let table = [
            ("0,0,0\n100,5,40".into(), "add the header"),
            ("x,y,z\n0,0,0\n0,0,-9".into(), "remove its `at`"),
            (survey("0,-85,10\n50,-84,10"), "line 2: `inclination` is -85"),
            (survey("0,0,0\n50,3,-999.25"), "line 3: the azimuth -999.25"),
            (survey("0,0,0\n50,3,10\n0,0,0"), "line 4: the depth 0 is not past 50"),
            (survey("0,0,0\n50,180,0"), "turns back"),
            (survey("-10,0,0\n-50,0,0"), "line 2: the depth is -10"),
            (survey("0,0,0\n50,3"), "line 3: a cell is empty"),
            (survey("0,0,0"), "no length"),
            ("hole,md,inc,azi\nA,0,0,0\nA,9,0,0\nB,20,5,0".into(), "line 4: another hole begins, `B`"),
            ("Measured Depth Inc Azi TVD\n0 0 60 0\n90 9 60 89".into(), "5 words"),
            ("Depth (TVD),inc,azi\n0,0,0\n9,0,0".into(), "vertical depth"),
            (survey(""), "no rows"),
            ("depth,dip,azimuth\n0,60,0\n50,60,0".into(), "a positive `dip`"),
            ("depth,inclination (gon),azimuth\n0,0,0\n50,3,0".into(), "is in gon"),
        ];
        for (text, cause) in table {
            let message = corners(&text, Some(COLLAR)).unwrap_err().to_string();
            assert!(message.contains(cause), "{text}: {message}");
        }
        assert!(corners(&survey("0,0,0\n9,0,0"), None).unwrap_err().to_string().contains("give the well `at`"));
    }
}
