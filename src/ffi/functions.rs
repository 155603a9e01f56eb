//! A system's C callbacks, as closures. The pointers are kept too, so that an evolution can change their `user`.
//!
//! # Safety
//! The host has promised that each function is safe to call with its `user` for as long as a handle holds them. The
//! slices that it gets have the lengths that the header describes.

use super::arguments::{User, callback_result};
use super::{chebdeg_end_function, chebdeg_global_function, chebdeg_part_function};
use crate::problem::Callbacks;
use crate::{EndFunction, GlobalFunction, PartFunction};
use std::sync::Arc;

#[derive(Clone, Default)]
pub struct Functions {
    pub parts: [chebdeg_part_function; 5],
    pub ends: [chebdeg_end_function; 2],
    /// Each with its `x`.
    pub interfaces: Vec<(f64, chebdeg_end_function)>,
    pub scalars: chebdeg_global_function,
    pub stop: chebdeg_global_function,
}

impl Functions {
    /// Gives another `user` to each of these callbacks that is set.
    pub fn rebind(&self, callbacks: &mut Callbacks<'static>, user: User) {
        for (callback, function) in
            callbacks.parts.iter_mut().zip(self.parts).filter(|(callback, _)| callback.is_some())
        {
            *callback = part(function, user);
        }
        callbacks.ends = self.ends.map(|function| end(function, user));
        for (x, callback) in &mut callbacks.interfaces {
            let kept = self.interfaces.iter().find(|kept| kept.0 == *x).and_then(|kept| end(kept.1, user));
            kept.into_iter().for_each(|function| *callback = function);
        }
        callbacks.scalars = global(self.scalars.filter(|_| callbacks.scalars.is_some()), user);
        callbacks.stop = global(self.stop, user);
    }
}

pub fn part(function: chebdeg_part_function, user: User) -> Option<PartFunction<'static>> {
    let function = function?;
    Some(Arc::new(move |at, out| {
        let [x, u, du, z] = [at.x, at.u, at.du, at.z].map(<[f64]>::as_ptr);
        // SAFETY: see the top of this file.
        callback_result(unsafe { function(at.x.len(), x, at.t, u, du, z, out.as_mut_ptr(), user.pointer()) })
    }))
}

pub fn end(function: chebdeg_end_function, user: User) -> Option<EndFunction<'static>> {
    let function = function?;
    Some(Arc::new(move |at, out| {
        let [u, flux, z] = [at.u, at.flux, at.z].map(<[f64]>::as_ptr);
        // SAFETY: see the top of this file.
        callback_result(unsafe { function(at.t, u, flux, z, out.as_mut_ptr(), user.pointer()) })
    }))
}

pub fn global(function: chebdeg_global_function, user: User) -> Option<GlobalFunction<'static>> {
    let function = function?;
    Some(Arc::new(move |at, out| {
        let [u, flux, integral, z, dz] = [at.u, at.flux, at.integral, at.z, at.dz].map(<[f64]>::as_ptr);
        // SAFETY: see the top of this file.
        callback_result(unsafe { function(at.t, u, flux, integral, z, dz, out.as_mut_ptr(), user.pointer()) })
    }))
}
