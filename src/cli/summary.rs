//! What a command found, both for people and as JSON.

use std::path::Path;

use serde_json::{Map, Value, json};

use crate::error::{Result, counted, rounded};
use crate::mesh::Mesh;
use crate::network::Network;

#[derive(Clone, Default)]
pub struct Summary {
    json: Map<String, Value>,
    text: String,
    /// Why the command fails although it ran to its end.
    pub failure: Option<String>,
}

impl Summary {
    pub fn of_text(key: &str, text: &str) -> Self {
        let mut summary = Self { text: text.into(), ..Self::default() };
        summary.key(key, text);
        summary
    }

    pub fn of_mesh(mesh: &Mesh) -> Result<Self> {
        let comm = mesh.comm();
        // A vertex counts for the rank of its first cell.
        let (mut is_seen, mut vertices) = (vec![false; mesh.vertex_count()], 0);
        for (cell, corners) in mesh.cell_vertices.rows().enumerate().filter(|_| mesh.part.is_some()) {
            let unseen =
                corners.iter().filter(|&&vertex| !std::mem::replace(&mut is_seen[vertex as usize], true)).count();
            vertices += if mesh.owns_cell(cell) { unseen } else { 0 };
        }
        let vertices = if mesh.part.is_some() { comm.count(vertices)? } else { mesh.vertex_count() };
        let cells = comm.count((0..mesh.cell_count()).filter(|&cell| mesh.owns_cell(cell)).count())?;
        let (mut summary, volume) = (Self::default(), comm.sum(mesh.volume())?);
        summary.extend(json!({ "dimension": mesh.dimension, "vertices": vertices, "cells": cells, "volume": volume }));
        let measure = if mesh.dimension == 3 { "volume" } else { "area" };
        summary.line(
            "mesh",
            format!(
                "{}D, {}, {vertices} vertices, {measure} {}",
                mesh.dimension,
                counted(cells, "cell"),
                rounded(volume, 6)
            ),
        );
        Ok(summary)
    }

    pub fn of_network(mesh: &Mesh, network: &Network) -> Result<Self> {
        let mut summary = Self::of_mesh(mesh)?;
        let (faces, area) = (mesh.comm().count(network.own_faces(mesh).count())?, mesh.comm().sum(network.area(mesh))?);
        summary.extend(json!({ "fracture_faces": faces, "fracture_area": area }));
        let measure = if mesh.dimension == 3 { "area" } else { "length" };
        summary.line(
            "fractures",
            format!("{}, with {}, {measure} {}", network.fractures.len(), counted(faces, "face"), rounded(area, 6)),
        );
        Ok(summary)
    }

    pub fn key(&mut self, key: &str, value: impl serde::Serialize) {
        self.json.insert(key.into(), json!(value));
    }

    /// Adds the keys of a JSON object.
    pub fn extend(&mut self, object: Value) {
        if let Value::Object(keys) = object {
            self.json.extend(keys);
        }
    }

    pub fn line(&mut self, label: &str, text: impl std::fmt::Display) {
        self.text += &format!("{label:<14}{text}\n");
    }

    /// A line for each item, as far as a screen allows; the JSON has them all.
    pub fn lines(&mut self, label: &str, items: impl ExactSizeIterator<Item = String>) {
        const SHOWN: usize = 15;
        let hidden = items.len().saturating_sub(SHOWN);
        let more = (hidden > 0).then(|| format!("and {hidden} more (--json lists all)"));
        items
            .take(SHOWN)
            .chain(more)
            .enumerate()
            .for_each(|(k, item)| self.line(if k == 0 { label } else { "" }, item));
    }

    pub fn paragraph(&mut self, text: &str) {
        self.text += &format!("\n{}", text.lines().map(|line| format!("{line}\n")).collect::<String>());
    }

    pub fn wrote(&mut self, path: &Path) {
        self.key("output", path.to_string_lossy());
        self.line("wrote", path.display());
    }

    pub fn json(&self) -> Value {
        self.json.clone().into()
    }

    pub fn text(&self) -> &str {
        &self.text
    }
}
