//! The files of dfnWorks that hold fractures: the polygons that it writes, and the rectangles and
//! ellipses that its users define. The conventions are those of its generator, DFNGen.

use std::f64::consts::PI;

use nalgebra::Rotation3;

use super::Format;
use super::header::Property;
use super::reading::{Reading, SAY_FORMAT, at_line, numbered_polygon, numbers, points};
use crate::error::{Result, bail, counted, ensure, excerpt, invalid};
use crate::geometry::Point;
use crate::io::number;
use crate::io::units::AngleUnit;
use crate::limits;
use crate::network::Outline;

/// Each kind of file starts with one of these.
pub const COUNT_KEYS: [&str; 5] = ["nPolygons", "nRectangles:", "nEllipses:", "nUserRect:", "nUserEll:"];

/// pydfnworks writes these keys without a colon, each with a value or `None` for every fracture.
const PROPERTY_KEYS: [(&str, Property); 3] = [
    ("aperture", Property::Aperture),
    ("permeability", Property::Permeability),
    ("transmissivity", Property::Transmissivity),
];

pub fn read(text: &str, reading: &Reading) -> Result<Vec<Outline>> {
    let text = without_comments(text);
    let entries = Entries::split(&text);
    let kinds = COUNT_KEYS.map(|key| key.trim_end_matches(':'));
    let present: Vec<&str> = kinds.into_iter().filter(|key| entries.find(key).is_some()).collect();
    match present[..] {
        [] | ["nPolygons"] => polygons(&text, reading),
        ["nRectangles"] => by_corners(&entries, entries.count("nRectangles")?, 4, reading),
        ["nEllipses"] => by_corners(&entries, entries.count("nEllipses")?, entries.count("nNodes")?, reading),
        [key] => by_parameters(&entries, key, reading),
        _ => bail!("the file has both {} and {}; keep each kind in a file of its own", present[0], present[1]),
    }
}

/// Blanks out `// ...`, `# ...` and `/* ... */`, keeping the numbers of the lines.
fn without_comments(text: &str) -> String {
    let mut kept = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(start) = rest.find(['/', '#']) {
        kept += &rest[..start];
        rest = &rest[start..];
        let line_end = rest.find('\n').unwrap_or(rest.len());
        if rest.starts_with("/*") {
            let end = rest.find("*/").map_or(rest.len(), |end| end + 2);
            kept.extend(rest[..end].matches('\n'));
            rest = &rest[end..];
        } else if rest.starts_with("//") || rest.starts_with('#') {
            rest = &rest[line_end..];
        } else {
            kept.push('/');
            rest = &rest[1..];
        }
    }
    kept + rest
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split(['{', '}', '[', ']', '(', ')', ',', ' ', '\t']).filter(|word| !word.is_empty())
}

/// `polygons.dat`: `nPolygons: N`, then `n {x, y, z} {x, y, z} ...` on each line.
fn polygons(text: &str, reading: &Reading) -> Result<Vec<Outline>> {
    let mut lines = (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty());
    let (first, heading) = lines.next().unwrap_or((1, ""));
    let announced = heading.split_once(':').and_then(|(_, count)| count.trim().parse::<usize>().ok());
    let announced = announced.ok_or_else(|| invalid!("the first line must be `nPolygons: N`"))?;
    let mut outlines = Vec::new();
    for (line, content) in lines.by_ref().take(announced) {
        outlines.push(polygon(outlines.len() + 1, content).map_err(at_line(line))?);
    }
    ensure!(
        outlines.len() == announced,
        "line {first} announces {announced} polygons and there are {}; the file is truncated or was edited",
        outlines.len()
    );
    if let Some((line, _)) = lines.next() {
        reading.note(&format!(
            "the network announces {}, so the lines from {line} on are left out, as dfnWorks leaves them",
            counted(announced, "polygon")
        ));
    }
    Ok(outlines)
}

fn polygon(id: usize, line: &str) -> Result<Outline> {
    let values = numbers(words(line))?;
    let is_whole = values.len() >= 10 && values[0] * 3.0 + 1.0 == values.len() as f64;
    ensure!(
        is_whole && line.ends_with(['}', ']', ')']),
        "expected a count of 3 or more and then that many {{x, y, z}}"
    );
    numbered_polygon(id, points(&values[1..]))
}

/// A `Key:` with the words that follow it, each with its line.
struct Entry<'a> {
    key: &'a str,
    line: usize,
    words: Vec<(usize, &'a str)>,
}

struct Entries<'a>(Vec<Entry<'a>>);

impl<'a> Entries<'a> {
    fn split(text: &'a str) -> Self {
        let mut entries: Vec<Entry> = Vec::new();
        for (line, mut content) in (1..).zip(text.lines()) {
            let is_bare_key = PROPERTY_KEYS.iter().any(|&(key, _)| key == content.trim());
            if let Some((key, rest)) = content.split_once(':').or(is_bare_key.then_some((content, ""))) {
                entries.push(Entry { key: key.trim(), line, words: Vec::new() });
                content = rest;
            }
            if let Some(entry) = entries.last_mut() {
                entry.words.extend(words(content).map(|word| (line, word)));
            }
        }
        Self(entries)
    }

    fn find(&self, key: &str) -> Option<&Entry<'a>> {
        self.0.iter().find(|entry| entry.key.eq_ignore_ascii_case(key))
    }

    fn needs(&self, key: &str) -> Result<&Entry<'a>> {
        self.find(key).ok_or_else(|| invalid!("there is no `{key}:`; add it"))
    }

    /// The first `count` numbers of a key. As in dfnWorks, more may follow.
    fn numbers(&self, key: &str, count: usize) -> Result<Vec<f64>> {
        let entry = self.needs(key)?;
        ensure!(
            entry.words.len() >= count,
            "line {}: `{key}:` needs {} and has {}; complete it",
            entry.line,
            counted(count, "number"),
            entry.words.len()
        );
        entry.words[..count].iter().map(|&(line, word)| number::required(word).map_err(at_line(line))).collect()
    }

    fn count(&self, key: &str) -> Result<usize> {
        let count = self.numbers(key, 1)?[0];
        ensure!(
            count.fract() == 0.0 && (1.0..=limits::FRACTURES as f64).contains(&count),
            "line {}: `{key}:` must be a whole number from 1 to {}",
            self.needs(key)?.line,
            limits::FRACTURES
        );
        Ok(count as usize)
    }

    /// Gives the fractures the properties that the file has for them.
    fn apply_properties(&self, outlines: &mut [Outline]) -> Result<()> {
        for (key, property) in PROPERTY_KEYS {
            let Some(entry) = self.find(key) else { continue };
            let needed = counted(outlines.len(), "value");
            ensure!(entry.words.len() >= outlines.len(), "line {}: `{key}` needs {needed}; complete it", entry.line);
            for (outline, &(line, word)) in outlines.iter_mut().zip(&entry.words) {
                if word != "None" {
                    *property.of(outline) = Some(number::required(word).map_err(at_line(line))?);
                }
            }
        }
        Ok(())
    }

    /// Notes the keys that have more numbers than the fractures take. Each comes with that number.
    fn note_surplus(&self, taken: &[(&str, usize)], count: usize, reading: &Reading) {
        let has_surplus = |&&(key, taken): &&(&str, usize)| self.find(key).is_some_and(|e| e.words.len() > taken);
        let keys: Vec<String> = taken.iter().filter(has_surplus).map(|(key, _)| format!("`{key}:`")).collect();
        if !keys.is_empty() {
            reading.note(&format!(
                "the network announces {}, so the further numbers of {} are left out, as dfnWorks leaves them",
                counted(count, "fracture"),
                keys.join(", ")
            ));
        }
    }
}

/// `count` polygons of `corners` points each, under `Coordinates:`.
fn by_corners(entries: &Entries, count: usize, corners: usize, reading: &Reading) -> Result<Vec<Outline>> {
    ensure!(corners >= 3, "`nNodes:` is {corners}; a fracture needs 3 or more");
    let width = 3 * corners;
    let values = entries.numbers("Coordinates", count * width)?;
    let words = &entries.needs("Coordinates")?.words;
    let mut outlines = Vec::new();
    for (index, coordinates) in values.chunks(width).enumerate() {
        let (line, _) = words[index * width];
        outlines.push(numbered_polygon(index + 1, points(coordinates)).map_err(at_line(line))?);
    }
    entries.apply_properties(&mut outlines)?;
    entries.note_surplus(&[("Coordinates", values.len())], count, reading);
    Ok(outlines)
}

/// Rectangles (`nUserRect`) or ellipses (`nUserEll`) by their centres, sizes and orientations.
///
/// Each starts in the xy plane with the half-width `radius` along x and `radius * aspect` along y.
/// It turns clockwise by `Beta`, and then by the least rotation that takes +z to its normal.
fn by_parameters(entries: &Entries, count_key: &str, reading: &Reading) -> Result<Vec<Outline>> {
    let count = entries.count(count_key)?;
    let radii = entries.numbers("Radii", count)?;
    let aspects = entries.numbers("Aspect_Ratio", count)?;
    let twists = entries.numbers("Beta", count)?;
    let unit = angle_unit(entries, &twists, reading)?;
    let centres = points(&entries.numbers("Translation", 3 * count)?);
    let normals = normals(entries, count, unit, reading)?;
    let is_ellipse = count_key == "nUserEll";
    let corner_counts = if is_ellipse { Some(entries.numbers("Number_of_Vertices", count)?) } else { None };

    let mut outlines = Vec::new();
    for index in 0..count {
        let id = index + 1;
        let aspect = aspects[index];
        ensure!(radii[index] > 0.0 && aspect > 0.0, "fracture {id} needs a positive radius and aspect ratio");
        let flat = match &corner_counts {
            Some(counts) => unit_ellipse(aspect, counts[index]).map_err(|error| error.at(format!("fracture {id}")))?,
            None => points(&[1.0, aspect, 0.0, -1.0, aspect, 0.0, -1.0, -aspect, 0.0, 1.0, -aspect, 0.0]),
        };
        let Some(normal) = normals[index].try_normalize(0.0) else {
            bail!("the normal of fracture {id} is zero; give it a direction");
        };
        let twist = Rotation3::from_axis_angle(&Point::z_axis(), -unit.to_radians(twists[index]));
        let turn = tilt_to(&normal) * twist;
        let corners = flat.iter().map(|corner| centres[index] + turn * corner * radii[index]).collect();
        outlines.push(numbered_polygon(id, corners).map_err(|error| error.at(format!("fracture {id}")))?);
    }
    entries.apply_properties(&mut outlines)?;
    entries.note_surplus(&[("Radii", count), ("Translation", 3 * count)], count, reading);
    Ok(outlines)
}

/// The least rotation that takes +z to a unit normal; none for -z.
fn tilt_to(normal: &Point) -> Rotation3<f64> {
    let axis = Point::z().cross(normal);
    let angle = axis.norm().atan2(normal.z);
    Rotation3::new(axis.try_normalize(f64::EPSILON).unwrap_or_default() * angle)
}

/// The unit of the `twists`. dfnWorks expects 0 or 1 here, but pydfnworks writes a word for each fracture.
fn angle_unit(entries: &Entries, twists: &[f64], reading: &Reading) -> Result<AngleUnit> {
    let Entry { line, words, .. } = entries.needs("AngleOption")?;
    let word = words.first().map_or("", |&(_, word)| word);
    let unit = match number::finite(word) {
        Some(0.0) => return Ok(AngleUnit::Radians),
        Some(1.0) => return Ok(AngleUnit::Degrees),
        _ => AngleUnit::named(word),
    };
    let Some(unit) = unit else {
        bail!("line {line}: `AngleOption:` is `{}`; give 0 for radians or 1 for degrees", excerpt(word));
    };
    let is_in_other_unit = |(&(_, own), &twist): (&(usize, &str), &f64)| {
        twist != 0.0 && AngleUnit::named(own).is_some_and(|own| own != unit)
    };
    ensure!(
        !words.iter().zip(twists).any(is_in_other_unit),
        "line {line}: `AngleOption:` has both degrees and radians; give every `Beta:` in one of them"
    );
    if unit == AngleUnit::Degrees && twists.iter().any(|&twist| twist != 0.0) {
        reading.warning(&format!(
            "the network's `Beta:` is taken as degrees, but dfnWorks itself reads `AngleOption: {word}` as radians, \
             and so turns these fractures otherwise; write `AngleOption: 1` for degrees in both, or 0 for radians"
        ));
    }
    Ok(unit)
}

/// The normal for two angles in radians.
type NormalOf = fn(f64, f64) -> Point;

/// A key that gives orientations by two angles. Since dfnWorks 2.9.5, a trend or a strike is clockwise from north
/// (+y). Before that, it was anticlockwise from +x.
struct AnglesKey {
    key: &'static str,
    from_north: NormalOf,
    from_x: NormalOf,
}

const TREND_PLUNGE: AnglesKey = AnglesKey {
    key: "Trend_Plunge",
    from_north: |trend, plunge| Point::new(-trend.sin() * plunge.cos(), -trend.cos() * plunge.cos(), plunge.sin()),
    from_x: |trend, plunge| Point::new(trend.cos() * plunge.cos(), trend.sin() * plunge.cos(), plunge.sin()),
};

const DIP_STRIKE: AnglesKey = AnglesKey {
    key: "Dip_Strike",
    from_north: |dip, strike| Point::new(dip.sin() * strike.cos(), -dip.sin() * strike.sin(), dip.cos()),
    from_x: |dip, strike| Point::new(dip.sin() * strike.sin(), -dip.sin() * strike.cos(), dip.cos()),
};

/// From `Normal:`, `Trend_Plunge:` or `Dip_Strike:`, as `userOrientationOption:` chooses.
fn normals(entries: &Entries, count: usize, unit: AngleUnit, reading: &Reading) -> Result<Vec<Point>> {
    let option = match entries.find("userOrientationOption") {
        Some(_) => entries.numbers("userOrientationOption", 1)?[0],
        None => 0.0,
    };
    ensure!(
        option != 0.0 || entries.find("Normal").is_some(),
        "there is no `Normal:`; add it, or `userOrientationOption: 1` for `Trend_Plunge:`, or 2 for `Dip_Strike:`"
    );
    let AnglesKey { key, from_north, from_x } = match option {
        0.0 => return Ok(points(&entries.numbers("Normal", 3 * count)?)),
        1.0 => TREND_PLUNGE,
        2.0 => DIP_STRIKE,
        _ => bail!("`userOrientationOption:` is {option}; give 0, 1 or 2"),
    };
    if unit == AngleUnit::Radians {
        reading
            .note(&format!("the network's `{key}:` is taken as degrees, as dfnWorks takes it with any `AngleOption:`"));
    }
    let angles = entries.numbers(key, 2 * count)?;
    let normals_by = |normal_of: NormalOf| -> Vec<Point> {
        angles.chunks(2).map(|pair| normal_of(pair[0].to_radians(), pair[1].to_radians())).collect()
    };
    let (new, old) = (normals_by(from_north), normals_by(from_x));
    let is_version_stated = matches!(reading.format(), Format::Dfnworks28 | Format::Dfnworks295);
    if !is_version_stated && new.iter().zip(&old).any(|(new, old)| (new - old).norm() > 1e-9) {
        reading.warning(&format!(
            "the network's `{key}:` is taken clockwise from north, as by dfnWorks since version 2.9.5. Earlier \
             versions took it anticlockwise from +x, and the file does not say which it is for; say so with \
             {SAY_FORMAT} dfnworks-2.9.5 or dfnworks-2.8"
        ));
    }
    Ok(if reading.format() == Format::Dfnworks28 { old } else { new })
}

/// Corners on the ellipse `(cos t, aspect sin t)`, about equally far apart along it.
///
/// As in dfnWorks, each is one step of Heun's method on `dt/ds = 1 / speed(t)`, with Ramanujan's
/// perimeter for the whole length.
fn unit_ellipse(aspect: f64, count: f64) -> Result<Vec<Point>> {
    let is_valid = count.fract() == 0.0 && (3.0..=limits::CORNERS as f64).contains(&count);
    ensure!(is_valid, "an ellipse takes 3 to {} vertices, not {count}", limits::CORNERS);
    let flattening = ((1.0 - aspect) / (1.0 + aspect)).powi(2);
    let perimeter = PI * (1.0 + aspect) * (1.0 + 3.0 * flattening / (10.0 + (4.0 - 3.0 * flattening).sqrt()));
    let step_at = |angle: f64| perimeter / count / angle.sin().hypot(aspect * angle.cos());
    let mut angle: f64 = 0.0;
    let mut corners = Vec::new();
    for _ in 0..count as usize {
        corners.push(Point::new(angle.cos(), aspect * angle.sin(), 0.0));
        let first_guess = step_at(angle);
        angle += (first_guess + step_at(angle + first_guess)) / 2.0;
    }
    Ok(corners)
}
