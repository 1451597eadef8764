//! The values that cross between Python and Rust.

use numpy::{PyArray1, PyArrayMethods};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyList, PyString};
use serde::Serialize;

use crate::io::vtk::{Array, UnstructuredGrid};
use crate::table::as_map;

/// What a TOML file could hold. Unlike JSON it has infinities, and unlike `toml::Value` it keeps the order of keys.
#[derive(Serialize)]
#[serde(untagged)]
pub enum Plain {
    Truth(bool),
    Integer(i64),
    Real(f64),
    Text(String),
    List(Vec<Plain>),
    #[serde(serialize_with = "as_map")]
    Map(Vec<(String, Plain)>),
}

/// The package has turned all other types into these, and has limited the depth.
impl FromPyObject<'_, '_> for Plain {
    type Error = PyErr;

    fn extract(value: Borrowed<PyAny>) -> PyResult<Self> {
        if let Ok(map) = value.cast::<PyDict>() {
            let entries = map.iter().map(|(key, value)| Ok((key.extract()?, value.extract()?)));
            entries.collect::<PyResult<_>>().map(Self::Map)
        } else if value.is_instance_of::<PyList>() {
            value.extract().map(Self::List)
        } else if value.is_instance_of::<PyString>() {
            value.extract().map(Self::Text)
        } else if value.is_instance_of::<PyBool>() {
            value.extract().map(Self::Truth)
        } else {
            value.extract().map(Self::Integer).or_else(|_| value.extract().map(Self::Real))
        }
    }
}

/// A result. Its arrays become NumPy's without a copy.
pub enum Data {
    Nothing,
    Real(f64),
    Text(String),
    Array(Array),
    List(Vec<Data>),
    Map(Vec<(String, Data)>),
}

impl Data {
    pub fn map<Key: Into<String>, Value: Into<Self>>(entries: impl IntoIterator<Item = (Key, Value)>) -> Self {
        Self::Map(entries.into_iter().map(|(key, value)| (key.into(), value.into())).collect())
    }

    pub fn list(items: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }

    pub fn integers(numbers: impl IntoIterator<Item = impl TryInto<i64>>) -> Self {
        let widen = |number| TryInto::try_into(number).unwrap_or(i64::MAX);
        Self::Array(Array::Integers(numbers.into_iter().map(widen).collect()))
    }
}

impl From<f64> for Data {
    fn from(number: f64) -> Self {
        Self::Real(number)
    }
}

impl From<&str> for Data {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<Vec<f64>> for Data {
    fn from(values: Vec<f64>) -> Self {
        Self::Array(Array::Reals(values))
    }
}

impl From<Vec<[f64; 3]>> for Data {
    fn from(values: Vec<[f64; 3]>) -> Self {
        Self::Array(Array::Vectors(values))
    }
}

impl From<Array> for Data {
    fn from(array: Array) -> Self {
        Self::Array(array)
    }
}

impl<T: Into<Self>> From<Option<T>> for Data {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Nothing, Into::into)
    }
}

/// The keys are the fields of `fissura.Grid`.
impl From<UnstructuredGrid> for Data {
    fn from(grid: UnstructuredGrid) -> Self {
        let starts_and_end = std::iter::once(&0).chain(grid.cell_ends());
        let streams = (0..grid.cell_types().len()).filter_map(|cell| grid.face_stream(cell));
        Self::map([
            ("offsets", Self::integers(starts_and_end.copied())),
            ("connectivity", Self::integers(grid.connectivity().iter().copied())),
            ("cell_types", Self::integers(grid.cell_types().iter().copied())),
            ("faces", Self::integers(streams.flatten().copied())),
            ("points", grid.points.into()),
            ("point_data", Self::map(grid.point_data)),
            ("cell_data", Self::map(grid.cell_data)),
        ])
    }
}

impl<'py> IntoPyObject<'py> for Data {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, python: Python<'py>) -> PyResult<Self::Output> {
        match self {
            Self::Nothing => Ok(python.None().into_bound(python)),
            Self::Real(number) => number.into_bound_py_any(python),
            Self::Text(text) => text.into_bound_py_any(python),
            Self::Array(Array::Reals(values)) => Ok(PyArray1::from_vec(python, values).into_any()),
            Self::Array(Array::Integers(values)) => Ok(PyArray1::from_vec(python, values).into_any()),
            Self::Array(Array::Vectors(values)) => {
                let shape = [values.len(), 3];
                Ok(PyArray1::from_vec(python, values.into_flattened()).reshape(shape)?.into_any())
            }
            Self::List(items) => items.into_bound_py_any(python),
            Self::Map(entries) => {
                let map = PyDict::new(python);
                for (key, value) in entries {
                    map.set_item(key, value)?;
                }
                Ok(map.into_any())
            }
        }
    }
}
