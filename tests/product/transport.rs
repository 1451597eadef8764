//! Tracer transport.
