//! The `[[field]]` entries: names for arrays of the mesh's own file, or of another grid.

use std::path::Path;
use std::sync::{Arc, Mutex};

use super::fields::{GridData, Origin, ReadMesh, SourceGrid};
use super::reader::CaseReader;
use super::values::require_usable_name;
use crate::error::{Result, excerpt, suggest};
use crate::io::parts::{self, Share, StoredGrid};
use crate::io::toml::Item;
use crate::io::{ending, rasters, read_bytes, vtk};
use crate::mesh::Elements;
use crate::mesh::field::{DataArray, FieldGrid, FileArrays, GridField, RasterField, RasterMap};
use crate::progress::{Observer, Silent, begin_stage};
use crate::table::sorted_set;

const FIELD: &str = "name file array";

/// A grid before there are fields on it.
enum ReadGrid {
    Elements(Box<FieldGrid>, FileArrays),
    Raster(RasterMap),
}

struct FieldEntry<'a> {
    entry: Item<'a>,
    name: &'a str,
    array: String,
    origin: Origin,
}

impl CaseReader<'_> {
    /// Reads each file once, for all the fields that name it.
    pub(super) fn read_fields(&mut self, root: &Item) -> Result<()> {
        let tables = root.tables("field", FIELD)?;
        if tables.is_empty() {
            return Ok(());
        }
        let mesh = root.get("mesh");
        let mesh_origin = mesh.and_then(|mesh| mesh.get("file")).map(|file| self.origin(&file)).transpose()?;
        let mut waiting: Vec<FieldEntry> = Vec::new();
        for table in tables {
            let entry = self.field_entry(table, mesh_origin.as_ref())?;
            let is_taken = waiting.iter().any(|earlier| earlier.name == entry.name);
            table.needs("name")?.require(!is_taken, "is that of an earlier [[field]]; choose another name")?;
            waiting.push(entry);
        }
        begin_stage(self.observer, "reading fields")?;
        let mut stored = self.inputs.part.as_deref().map(stored_grids).transpose()?.unwrap_or_default();
        while let Some(origin) = waiting.first().map(|first| first.origin.clone()) {
            let entries: Vec<FieldEntry> = waiting.extract_if(.., |entry| entry.origin == origin).collect();
            let own_mesh = mesh.filter(|_| mesh_origin.as_ref() == Some(&origin));
            self.add_fields(&entries, own_mesh, &mut stored)?;
        }
        Ok(())
    }

    fn origin(&mut self, file: &Item) -> Result<Origin> {
        let name = file.text()?;
        if self.inputs.meshes.contains_key(name) {
            return Ok(Origin::InMemory(name.into()));
        }
        Ok(Origin::File(self.path(file)?))
    }

    fn field_entry<'a>(&mut self, entry: Item<'a>, mesh_origin: Option<&Origin>) -> Result<FieldEntry<'a>> {
        let name_item = entry.needs("name")?;
        let name = name_item.text()?;
        require_usable_name(&name_item, name)?;
        name_item.require(!self.definitions.contains_key(name), "is in [define] too; choose another name")?;
        let array = entry.read("array", Item::name)?.unwrap_or_else(|| name.into());
        let origin = match entry.get("file") {
            Some(file) => Some(self.origin(&file)?),
            None => mesh_origin.cloned(),
        };
        let origin = origin.filter(|origin| !matches!(origin, Origin::File(path) if ending(path) == "geo"));
        let origin =
            origin.ok_or_else(|| entry.fault("needs a `file` with data: a .msh file, a VTK grid or a raster"))?;
        Ok(FieldEntry { entry, name, array, origin })
    }

    /// The entries have one origin. `own_mesh` is the `[mesh]` section, if it has that origin too.
    fn add_fields(
        &mut self,
        entries: &[FieldEntry],
        own_mesh: Option<Item>,
        stored: &mut Vec<StoredGrid>,
    ) -> Result<()> {
        let origin = entries[0].origin.clone();
        let request: Vec<String> = entries.iter().map(|entry| entry.array.clone()).collect();
        let read = match &origin {
            Origin::InMemory(name) => self.grid_in_memory(name, &request),
            Origin::File(path) => match take_stored(stored, path, own_mesh.is_some(), &request)? {
                Some(grid) => Ok(grid),
                None => self.grid_from_file(path, own_mesh, &request),
            },
        };
        let data = match read.map_err(|error| error.at(entries[0].entry.place()))? {
            ReadGrid::Elements(grid, arrays) => {
                self.add_fields_on_elements(entries, grid.into(), &arrays, own_mesh.is_some())?
            }
            ReadGrid::Raster(map) => {
                let map = Arc::new(map);
                for entry in entries {
                    self.fields.all.push(Arc::new(RasterField { name: entry.name.into(), map: map.clone() }));
                }
                GridData::Raster(map)
            }
        };
        self.fields.grids.push(SourceGrid { origin, is_own_mesh: own_mesh.is_some(), data });
        Ok(())
    }

    fn add_fields_on_elements(
        &mut self,
        entries: &[FieldEntry],
        grid: Arc<FieldGrid>,
        arrays: &FileArrays,
        is_own_mesh: bool,
    ) -> Result<GridData> {
        let mut fields = Vec::new();
        for entry in entries {
            let array = entry.choose_array(&grid.name, arrays, self.observer)?;
            let field = GridField::new(entry.name, grid.clone(), array, is_own_mesh);
            let field = Arc::new(field.map_err(|error| error.at(entry.entry.place()))?);
            self.fields.all.push(field.clone());
            fields.push(field);
        }
        Ok(GridData::Elements(grid, fields))
    }

    fn grid_in_memory(&self, name: &str, request: &[String]) -> Result<ReadGrid> {
        let (elements, arrays) = self.inputs.mesh_with_arrays(name, request)?;
        Ok(ReadGrid::Elements(FieldGrid::new(&format!("`{name}`"), &elements)?.into(), arrays))
    }

    fn grid_from_file(&mut self, path: &Path, own_mesh: Option<Item>, arrays: &[String]) -> Result<ReadGrid> {
        if let Some(file) = rasters::read(path, self.observer)? {
            let name = path.display().to_string();
            if let Some(unit) = file.band.unit {
                self.observer.note(&format!("the values of {name} are in `{}`, and are not converted", excerpt(&unit)));
            }
            return Ok(ReadGrid::Raster(RasterMap::new(name, file.raster)));
        }
        let group_array = own_mesh.map(|mesh| mesh.read("groups", Item::name)).transpose()?.flatten();
        let request = vtk::Request { group_array: group_array.as_deref(), arrays, skips_groups: own_mesh.is_none() };
        // Notes on groups and on periodic sides concern only the mesh.
        let observer = if own_mesh.is_some() { self.observer } else { &Silent };
        let (elements, arrays) = Elements::read_with_arrays(path, request, observer)?;
        let (grid, order) = FieldGrid::with_order(&path.display().to_string(), &elements)?;
        self.files.extend(vtk::listed_files(path));
        if own_mesh.is_some() {
            let read = ReadMesh { path: path.into(), group_array, elements, order };
            self.fields.read_mesh = Arc::new(Mutex::new(Some(read)));
        }
        Ok(ReadGrid::Elements(grid.into(), arrays))
    }
}

/// A part that is not there is reported when its mesh is read.
fn stored_grids(part: &Path) -> Result<Vec<StoredGrid>> {
    if !part.exists() {
        return Ok(Vec::new());
    }
    parts::fields_of(&read_bytes(part)?).map_err(|error| error.at(part.display()))
}

/// The part's share of a file, if it has the arrays that are wanted.
fn take_stored(
    stored: &mut Vec<StoredGrid>,
    path: &Path,
    is_own_mesh: bool,
    request: &[String],
) -> Result<Option<ReadGrid>> {
    for index in 0..stored.len() {
        if stored[index].stands_for(path, is_own_mesh, request)? {
            let name = format!("this part's share of {}", path.display());
            return Ok(Some(match stored.remove(index).share {
                Share::Raster(window) => ReadGrid::Raster(RasterMap::new(name, window)),
                Share::Elements(share) => {
                    let grid = FieldGrid::within(&name, &share.elements, share.extent);
                    ReadGrid::Elements(grid.into(), FileArrays { wanted: share.arrays, ..FileArrays::default() })
                }
            }));
        }
    }
    Ok(None)
}

impl FieldEntry<'_> {
    /// `source` names the file of the arrays.
    fn choose_array<'a>(&self, source: &str, arrays: &'a FileArrays, observer: &dyn Observer) -> Result<&'a DataArray> {
        let shown = excerpt(&self.array);
        let named: Vec<_> = arrays.wanted.iter().filter(|array| array.name == self.array).collect();
        let Some(&array) = named.iter().min_by_key(|array| array.site) else {
            let mut names = sorted_set(arrays.names.clone());
            names.retain(|name| *name != self.array);
            let cure = if names.is_empty() { "it has no others".into() } else { suggest(&self.array, &names) };
            return Err(self.entry.fault(format!("needs an array of numbers `{shown}`, which {source} lacks; {cure}")));
        };
        if named.iter().any(|other| other.site != array.site) {
            observer.note(&format!("{source} has `{shown}` on its cells and on its points; that on the cells is used"));
        }
        if arrays.with_time_steps.contains(&self.array) {
            observer.note(&format!("{source} has several time steps of `{shown}`; the last is used"));
        }
        Ok(array)
    }
}
