//! Wells, against closed forms.
