//! What the releases promised. Add to these tests at each release, and never take from them.

#![allow(clippy::type_complexity, reason = "a promised signature is written out in full")]

/// Compiles only if the type has the traits.
macro_rules! assert_implements {
    ($kind:ty: $($traits:tt)+) => {{
        fn implements<T: $($traits)+ + Send + Sync + Unpin + 'static>() {}
        implements::<$kind>();
    }};
}

/// Compiles only if the type has public fields of these types.
macro_rules! assert_fields {
    ($kind:ty { $($field:ident: $field_kind:ty),+ }) => {
        $(let _: fn(&mut $kind) -> &mut $field_kind = |value| &mut value.$field;)+
    };
}

mod command;
mod library;
mod stored;
mod workflows;
