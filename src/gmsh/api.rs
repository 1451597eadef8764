//! A small safe interface to Gmsh's C API, for the worker process alone.
//!
//! `unsafe` is needed to call C. Gmsh has one global state and is not thread-safe, so [`Gmsh`] can
//! be made once and cannot leave its thread.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_int, c_void};
use std::marker::PhantomData;
use std::path::{Path, PathBuf};
use std::ptr::null_mut;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Error, Result, ensure, invalid};
use crate::geometry::{Bounds, Point, around};

#[allow(warnings, clippy::all, clippy::undocumented_unsafe_blocks, missing_docs)]
mod ffi {
    include!(concat!(env!("OUT_DIR"), "/gmsh.rs"));
}

/// An entity of the geometry, as Gmsh names it: a dimension and a tag.
pub type DimTag = [c_int; 2];

type SizeCallback = Box<dyn Fn(&Point) -> f64 + Sync>;

/// In place of a tag, lets Gmsh choose one.
const ANY_TAG: c_int = -1;

pub struct Gmsh {
    api: ffi::Api,
    _one_thread: PhantomData<*mut ()>,
}

/// Calls a function, adding the status argument that each has last.
macro_rules! call {
    ($gmsh:expr, $function:ident $(, $argument:expr)*) => {{
        let mut status: c_int = 0;
        // SAFETY: the library matches the bindings; each caller passes pointers to live values, with
        // their true lengths, and Gmsh does not write through those that 4.8 fails to mark const.
        let value = unsafe { $gmsh.api.$function($($argument,)* &mut status) };
        if status == 0 { Ok(value) } else { Err(invalid!("{} failed", stringify!($function))) }
    }};
}

fn c_path(path: &Path) -> Result<CString> {
    CString::new(path.as_os_str().as_encoded_bytes())
        .map_err(|_| invalid!("the path {} has a zero byte", path.display()))
}

/// Where the library may be: under `GMSH_DIR`, beside the header of the build, or on the system's path.
fn candidates() -> Vec<PathBuf> {
    let major = ffi::GMSH_API_VERSION_MAJOR;
    let minor = ffi::GMSH_API_VERSION_MINOR;
    let names = [
        format!("libgmsh.so.{major}.{minor}"),
        format!("libgmsh.{major}.{minor}.dylib"),
        format!("gmsh-{major}.{minor}.dll"),
        libloading::library_filename("gmsh").to_string_lossy().into_owned(),
    ];
    let prefixes = std::env::var_os("GMSH_DIR").into_iter().chain([env!("FISSURA_GMSH_PREFIX").into()]);
    let mut paths = Vec::new();
    for prefix in prefixes.map(PathBuf::from) {
        paths.extend(names.iter().map(|name| prefix.join("lib").join(name)).filter(|path| path.exists()));
    }
    // The system searches for a bare name.
    paths.extend(names.map(PathBuf::from));
    paths
}

/// The first of the [`candidates`] that loads.
fn load_library(version: &str) -> Result<(libloading::Library, PathBuf)> {
    let mut reasons = Vec::new();
    for path in candidates() {
        // SAFETY: loading runs Gmsh's initializers, which is what the user installed it for.
        match unsafe { libloading::Library::new(&path) } {
            Ok(library) => return Ok((library, path)),
            Err(error) => {
                let cause = std::error::Error::source(&error).unwrap_or(&error);
                reasons.push(cause.to_string());
            }
        }
    }
    Err(super::unavailable(&format!("the library of Gmsh {version} cannot be loaded ({})", reasons[0])))
}

impl Gmsh {
    pub fn start() -> Result<Self> {
        static STARTED: AtomicBool = AtomicBool::new(false);
        ensure!(!STARTED.swap(true, Ordering::SeqCst), "a process runs one Gmsh job");
        let version = format!("{}.{}", ffi::GMSH_API_VERSION_MAJOR, ffi::GMSH_API_VERSION_MINOR);
        let (library, path) = load_library(&version)?;
        let mismatch = || {
            let path = path.display();
            Error::Unavailable(format!(
                "{path} is not Gmsh {version}, which this build is bound to; point GMSH_DIR at that version, or rebuild"
            ))
        };
        // The version cannot be read before initializing, and that call gained an argument in 4.9.0. This
        // function came in the same release.
        // SAFETY: the symbol is only looked up.
        let takes_run = unsafe { library.get::<*const c_void>(b"gmshModelMeshGetMaxNodeTag") }.is_ok();
        if takes_run != cfg!(gmsh_run) {
            return Err(mismatch());
        }
        // SAFETY: the two functions called before the version is compared have the bound signatures.
        let api = unsafe { ffi::Api::from_library(library) }.map_err(|_| mismatch())?;
        let gmsh = Self { api, _one_thread: PhantomData };
        #[cfg(gmsh_run)]
        call!(gmsh, gmshInitialize, 0, null_mut(), 0, 0)?;
        #[cfg(not(gmsh_run))]
        call!(gmsh, gmshInitialize, 0, null_mut(), 0)?;
        let mut text = null_mut();
        call!(gmsh, gmshOptionGetString, c"General.Version".as_ptr(), &mut text)?;
        // SAFETY: on success Gmsh returns a C string.
        let found = unsafe { CStr::from_ptr(text) }.to_string_lossy();
        if found.starts_with(&format!("{version}.")) { Ok(gmsh) } else { Err(mismatch()) }
    }

    pub fn set(&self, option: &CStr, value: f64) -> Result<()> {
        call!(self, gmshOptionSetNumber, option.as_ptr(), value)
    }

    /// Runs a script.
    pub fn open(&self, path: &Path) -> Result<()> {
        let path = c_path(path)?;
        call!(self, gmshOpen, path.as_ptr())
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        let path = c_path(path)?;
        call!(self, gmshWrite, path.as_ptr())
    }

    pub fn dimension(&self) -> Result<c_int> {
        call!(self, gmshModelGetDimension)
    }

    /// The box around the whole geometry.
    pub fn bounds(&self) -> Result<Bounds> {
        let [mut min, mut max] = [[0.0; 3]; 2];
        let [[x0, y0, z0], [x1, y1, z1]] = [min.each_mut(), max.each_mut()];
        let all = -1;
        call!(self, gmshModelGetBoundingBox, all, all, x0, y0, z0, x1, y1, z1)?;
        Ok(Bounds { min: min.into(), max: max.into() })
    }

    pub fn has_groups(&self, dimension: c_int) -> Result<bool> {
        let mut list = null_mut();
        let mut length = 0;
        call!(self, gmshModelGetPhysicalGroups, &mut list, &mut length, dimension)?;
        // SAFETY: Gmsh has just returned this array with this length.
        let groups = unsafe { self.take(list, length) };
        Ok(!groups.is_empty())
    }

    /// A box from the origin; a rectangle if it has no height.
    pub fn add_box(&self, extent: &Point) -> Result<DimTag> {
        if extent.z == 0.0 {
            let corner_radius = 0.0;
            let tag = call!(self, gmshModelOccAddRectangle, 0.0, 0.0, 0.0, extent.x, extent.y, ANY_TAG, corner_radius)?;
            return Ok([2, tag]);
        }
        let tag = call!(self, gmshModelOccAddBox, 0.0, 0.0, 0.0, extent.x, extent.y, extent.z, ANY_TAG)?;
        Ok([3, tag])
    }

    /// A plane surface; a line if there are two corners.
    pub fn add_polygon(&self, corners: &[[f64; 3]]) -> Result<DimTag> {
        let no_mesh_size = 0.0;
        let mut points = Vec::new();
        for &[x, y, z] in corners {
            points.push(call!(self, gmshModelOccAddPoint, x, y, z, no_mesh_size, ANY_TAG)?);
        }
        if let [from, to] = points[..] {
            return Ok([1, self.add_line(from, to)?]);
        }
        let mut lines = around(&points).map(|(from, to)| self.add_line(from, to)).collect::<Result<Vec<_>>>()?;
        let mut outline = call!(self, gmshModelOccAddCurveLoop, lines.as_mut_ptr(), lines.len(), ANY_TAG)?;
        let surface = call!(self, gmshModelOccAddPlaneSurface, &raw mut outline, 1, ANY_TAG)?;
        Ok([2, surface])
    }

    fn add_line(&self, from: c_int, to: c_int) -> Result<c_int> {
        call!(self, gmshModelOccAddLine, from, to, ANY_TAG)
    }

    /// Cuts the entities with each other, and returns the pieces of each.
    pub fn fragment(&self, entities: &[DimTag]) -> Result<Vec<Vec<DimTag>>> {
        let pieces = match entities {
            [] => Vec::new(),
            [only] => vec![vec![*only]],
            [object, tools @ ..] => self.fragment_with(*object, tools)?,
        };
        call!(self, gmshModelOccSynchronize)?;
        Ok(pieces)
    }

    /// The pieces of the object, then those of each tool. They replace the entities that they come from.
    fn fragment_with(&self, mut object: DimTag, tools: &[DimTag]) -> Result<Vec<Vec<DimTag>>> {
        let mut tools = tools.concat();
        // Gmsh returns all the pieces in one array, and those of each entity in a list of arrays.
        let mut all = null_mut();
        let mut all_length = 0;
        let mut lists = null_mut();
        let mut lengths = null_mut();
        let mut list_count = 0;
        let remove_object = 1;
        let remove_tools = 1;
        call!(
            self,
            gmshModelOccFragment,
            object.as_mut_ptr(),
            object.len(),
            tools.as_mut_ptr(),
            tools.len(),
            &mut all,
            &mut all_length,
            &mut lists,
            &mut lengths,
            &mut list_count,
            ANY_TAG,
            remove_object,
            remove_tools
        )?;
        let mut pieces = Vec::new();
        // SAFETY: Gmsh has just returned these arrays with these lengths.
        unsafe {
            self.take(all, all_length);
            let lists = self.take(lists, list_count);
            let lengths = self.take(lengths, list_count);
            for (list, length) in lists.into_iter().zip(lengths) {
                let numbers = self.take(list, length);
                let (pairs, _) = numbers.as_chunks();
                pieces.push(pairs.to_vec());
            }
        }
        Ok(pieces)
    }

    /// Groups are made by number alone, so no text of a user's reaches Gmsh.
    pub fn add_group(&self, tag: c_int, entities: &[DimTag]) -> Result<()> {
        let Some(&[dimension, _]) = entities.first() else { return Ok(()) };
        let mut tags: Vec<c_int> = entities.iter().map(|&[_, tag]| tag).collect();
        #[cfg(gmsh_group_name)]
        call!(self, gmshModelAddPhysicalGroup, dimension, tags.as_mut_ptr(), tags.len(), tag, c"".as_ptr())?;
        #[cfg(not(gmsh_group_name))]
        call!(self, gmshModelAddPhysicalGroup, dimension, tags.as_mut_ptr(), tags.len(), tag)?;
        Ok(())
    }

    /// Bounds the size of cells at each point, for the rest of the process.
    pub fn set_size_field(&self, field: SizeCallback) -> Result<()> {
        unsafe extern "C" fn size(
            _: c_int,
            _: c_int,
            x: f64,
            y: f64,
            z: f64,
            #[cfg(gmsh_prior_size)] prior: f64,
            field: *mut c_void,
        ) -> f64 {
            #[cfg(not(gmsh_prior_size))]
            let prior = f64::INFINITY;
            // SAFETY: this is the pointer given below, to a box that is never freed.
            let size_at = unsafe { &*field.cast::<SizeCallback>() };
            size_at(&Point::new(x, y, z)).min(prior)
        }
        let field = Box::into_raw(Box::new(field));
        call!(self, gmshModelMeshSetSizeCallback, Some(size), field.cast())
    }

    pub fn generate(&self, dimension: c_int) -> Result<()> {
        call!(self, gmshModelMeshGenerate, dimension)
    }

    /// Copies and frees an array.
    ///
    /// # Safety
    /// Gmsh must have allocated it, with this length, and it must not be used again.
    unsafe fn take<T: Copy>(&self, array: *mut T, length: usize) -> Vec<T> {
        // SAFETY: as the caller promises.
        unsafe {
            let copy = if length == 0 { Vec::new() } else { std::slice::from_raw_parts(array, length).to_vec() };
            self.api.gmshFree(array.cast());
            copy
        }
    }
}
