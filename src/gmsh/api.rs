//! A small safe interface to Gmsh's C API, for the worker process alone.
//!
//! `unsafe` is needed to call C. Gmsh has one global state and is not thread-safe, so [`Gmsh`] can
//! be made once and cannot leave its thread.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_int, c_void};
use std::marker::PhantomData;
use std::path::{Path, PathBuf};
use std::ptr::null_mut;

use crate::error::{Error, Result, ensure, invalid};
use crate::geometry::Point;

#[allow(warnings, clippy::all, clippy::undocumented_unsafe_blocks, missing_docs)]
mod ffi {
    include!(concat!(env!("OUT_DIR"), "/gmsh.rs"));
}

/// A dimension and a tag.
pub type Entity = [c_int; 2];

type SizeField = Box<dyn Fn(&Point) -> f64 + Sync>;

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
    let own = [
        format!("libgmsh.so.{major}.{minor}"),
        format!("libgmsh.{major}.{minor}.dylib"),
        format!("gmsh-{major}.{minor}.dll"),
    ];
    let prefixes =
        std::env::var_os("GMSH_DIR").map(PathBuf::from).into_iter().chain([env!("FISSURA_GMSH_PREFIX").into()]);
    let names = own.iter().cloned().chain([libloading::library_filename("gmsh").to_string_lossy().into_owned()]);
    let in_prefixes = prefixes.flat_map(|prefix: PathBuf| names.clone().map(move |name| prefix.join("lib").join(name)));
    in_prefixes.filter(|path| path.exists()).chain(names.clone().map(PathBuf::from)).collect()
}

/// The first of the [`candidates`] that loads.
fn load_library(version: &str) -> Result<(libloading::Library, PathBuf)> {
    let mut reasons = Vec::new();
    for path in candidates() {
        // SAFETY: loading runs Gmsh's initializers, which is what the user installed it for.
        match unsafe { libloading::Library::new(&path) } {
            Ok(library) => return Ok((library, path)),
            Err(error) => {
                reasons.push(std::error::Error::source(&error).map_or(error.to_string(), ToString::to_string))
            }
        }
    }
    Err(super::unavailable(&format!("the library of Gmsh {version} cannot be loaded ({})", reasons[0])))
}

impl Gmsh {
    pub fn start() -> Result<Self> {
        static STARTED: std::sync::atomic::AtomicBool = std::sync::atomic::AtomicBool::new(false);
        ensure!(!STARTED.swap(true, std::sync::atomic::Ordering::SeqCst), "a process runs one Gmsh job");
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

    pub fn has_groups(&self, dimension: c_int) -> Result<bool> {
        let (mut list, mut length) = (null_mut(), 0);
        call!(self, gmshModelGetPhysicalGroups, &mut list, &mut length, dimension)?;
        // SAFETY: Gmsh has just returned this array with this length.
        Ok(!unsafe { self.take(list, length) }.is_empty())
    }

    /// A box from the origin; a rectangle if it has no height.
    pub fn add_box(&self, extent: &Point) -> Result<Entity> {
        match extent.z {
            0.0 => Ok([2, call!(self, gmshModelOccAddRectangle, 0.0, 0.0, 0.0, extent.x, extent.y, -1, 0.0)?]),
            _ => Ok([3, call!(self, gmshModelOccAddBox, 0.0, 0.0, 0.0, extent.x, extent.y, extent.z, -1)?]),
        }
    }

    /// A plane surface; a line if there are two corners.
    pub fn add_polygon(&self, corners: &[[f64; 3]]) -> Result<Entity> {
        let points = corners
            .iter()
            .map(|&[x, y, z]| call!(self, gmshModelOccAddPoint, x, y, z, 0.0, -1))
            .collect::<Result<Vec<_>>>()?;
        let line = |(from, to)| call!(self, gmshModelOccAddLine, from, to, -1);
        if let [from, to] = points[..] {
            return Ok([1, line((from, to))?]);
        }
        let mut lines = crate::geometry::around(&points).map(line).collect::<Result<Vec<_>>>()?;
        let mut outline = call!(self, gmshModelOccAddCurveLoop, lines.as_mut_ptr(), lines.len(), -1)?;
        Ok([2, call!(self, gmshModelOccAddPlaneSurface, &raw mut outline, 1, -1)?])
    }

    /// Cuts the entities with each other, and returns the pieces of each.
    pub fn fragment(&self, entities: &[Entity]) -> Result<Vec<Vec<Entity>>> {
        let mut pieces = entities.iter().map(|&entity| vec![entity]).collect();
        if entities.len() > 1 {
            let mut flat = entities.concat();
            let (object, tools) = flat.split_at_mut(2);
            let (mut all, mut all_length, mut lists, mut lengths, mut count) =
                (null_mut(), 0, null_mut(), null_mut(), 0);
            call!(
                self,
                gmshModelOccFragment,
                object.as_mut_ptr(),
                2,
                tools.as_mut_ptr(),
                tools.len(),
                &mut all,
                &mut all_length,
                &mut lists,
                &mut lengths,
                &mut count,
                -1,
                1,
                1
            )?;
            // SAFETY: Gmsh has just returned these arrays with these lengths.
            pieces = unsafe {
                self.take(all, all_length);
                let each = self.take(lists, count).into_iter().zip(self.take(lengths, count));
                each.map(|(list, length)| self.take(list, length).as_chunks().0.to_vec()).collect()
            };
        }
        call!(self, gmshModelOccSynchronize).map(|()| pieces)
    }

    /// Groups are made by number alone, so no text of a user's reaches Gmsh.
    pub fn add_group(&self, tag: c_int, entities: &[Entity]) -> Result<()> {
        let Some(&[dimension, _]) = entities.first() else { return Ok(()) };
        let mut tags: Vec<c_int> = entities.iter().map(|entity| entity[1]).collect();
        #[cfg(gmsh_group_name)]
        call!(self, gmshModelAddPhysicalGroup, dimension, tags.as_mut_ptr(), tags.len(), tag, c"".as_ptr())?;
        #[cfg(not(gmsh_group_name))]
        call!(self, gmshModelAddPhysicalGroup, dimension, tags.as_mut_ptr(), tags.len(), tag)?;
        Ok(())
    }

    /// Bounds the size of cells at each point, for the rest of the process.
    pub fn set_size_field(&self, field: SizeField) -> Result<()> {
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
            (unsafe { &*field.cast::<SizeField>() })(&Point::new(x, y, z)).min(prior)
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
