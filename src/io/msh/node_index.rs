//! Finds a node from its tag. Tags may have any order and any gaps.

use std::collections::HashMap;

use super::cursor::Cursor;
use super::element_type::ElementType;
use crate::error::{Result, ensure};
use crate::table::NONE;

/// The most entries per node that a dense index may take.
const MOST_SPREAD: u64 = 8;

pub enum NodeIndex {
    /// By tag, with [`NONE`] in the gaps.
    Dense(Vec<u32>),
    Sparse(HashMap<u64, u32>),
}

impl NodeIndex {
    pub fn new(tags: &[u64]) -> Result<Self> {
        let largest = tags.iter().copied().max().unwrap_or(0);
        let mut index = if largest <= MOST_SPREAD * tags.len() as u64 {
            Self::Dense(vec![NONE; largest as usize + 1])
        } else {
            Self::Sparse(HashMap::new())
        };
        for (node, &tag) in (0..).zip(tags) {
            let earlier = match &mut index {
                Self::Dense(nodes) => std::mem::replace(&mut nodes[tag as usize], node),
                Self::Sparse(nodes) => nodes.insert(tag, node).unwrap_or(NONE),
            };
            ensure!(earlier == NONE, "two nodes have the tag {tag}; save the mesh again from Gmsh");
        }
        Ok(index)
    }

    #[inline]
    fn find(&self, tag: u64) -> Option<u32> {
        match self {
            Self::Dense(nodes) => nodes.get(tag as usize).copied().filter(|&node| node != NONE),
            Self::Sparse(nodes) => nodes.get(&tag).copied(),
        }
    }

    /// Reads an element's node tags, each of `tag_bytes` in binary, and appends its corners.
    #[inline]
    pub fn read_corners(
        &self,
        cursor: &mut Cursor,
        kind: ElementType,
        tag_bytes: usize,
        corners: &mut Vec<u32>,
    ) -> Result<()> {
        for k in 0..kind.nodes {
            let tag = cursor.unsigned(tag_bytes)?;
            let Some(node) = self.find(tag) else {
                let message = format!("an element uses node {tag}, which does not exist; save the mesh again");
                return Err(cursor.fault(message));
            };
            if k < kind.corners {
                corners.push(node);
            }
        }
        Ok(())
    }
}
