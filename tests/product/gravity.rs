//! Gravity and heads.
