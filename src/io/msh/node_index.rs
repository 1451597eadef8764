//! Finds a node from its tag. Tags may have any order and any gaps.

use super::cursor::Cursor;
use super::element_type::ElementType;
use crate::error::{Result, bail};
use crate::table::TagIndex;

pub struct NodeIndex(TagIndex);

impl NodeIndex {
    pub fn new(tags: &[u64]) -> Result<Self> {
        let index = TagIndex::new(tags);
        match index.repeated {
            Some(tag) => bail!("two nodes have the tag {tag}; save the mesh again from Gmsh"),
            None => Ok(Self(index)),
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
            let Some(node) = self.0.find(tag) else {
                let message = format!("an element uses node {tag}, which does not exist; save the mesh again");
                return Err(cursor.fault(message));
            };
            if k < kind.corners {
                corners.push(node as u32);
            }
        }
        Ok(())
    }
}
