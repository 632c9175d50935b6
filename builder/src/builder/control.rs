//! Branches and calls. Every path is built, and what the paths leave behind is multiplexed.

use super::context::{Call, ProgramBuilder};
use super::error::{BuildError, Stop};
use super::path::{Path, both_guards, guard_value, join_writes};
use kugel_ir::program::Value;
use std::mem::take;

/// What the builder needs from a language, and the control flow that it gives in return.
pub trait FrontEnd: Sized {
    /// What variables hold, and what branches and calls give. It can be just a LogicIR value.
    type Value: Clone;
    type Location: Copy;
    type Error;

    fn builder(&mut self) -> &mut ProgramBuilder<Self::Value, Self::Location>;

    /// A fault that the builder found at `at`, in the language's own words.
    fn explain(error: BuildError<Self::Location>, at: Self::Location) -> Self::Error;

    /// One value that is `then` where `condition` holds, and `otherwise` elsewhere.
    fn select(
        &mut self,
        condition: Value,
        then: &Self::Value,
        otherwise: &Self::Value,
        at: Self::Location,
    ) -> Result<Self::Value, Stop<Self::Error>>;

    /// Builds `side(true)` for the packets that meet `condition`, and `side(false)` for the others.
    fn branch(
        &mut self,
        condition: Value,
        at: Self::Location,
        mut side: impl FnMut(&mut Self, bool) -> Result<Self::Value, Stop<Self::Error>>,
    ) -> Result<Self::Value, Stop<Self::Error>> {
        let builder = self.builder();
        builder.check_width("condition", condition, 1).map_err(|it| Self::explain(it, at))?;
        let (before, ended_before) = (take(&mut builder.path), builder.ended_paths());
        let mut build = |this: &mut Self, is_taken: bool| {
            let builder = this.builder();
            let holds = if is_taken { condition } else { builder.graph.not(condition) };
            let guard = both_guards(&mut builder.graph, before.guard, Some(holds));
            builder.path = Path { guard, ..before.clone() };
            builder.conditions.push(holds);
            let result = side(this, is_taken);
            let builder = this.builder();
            builder.conditions.pop();
            builder.keep_variables(before.variables.len());
            match result {
                Ok(value) => Ok(Some((take(&mut builder.path), value))),
                Err(Stop::PathEnded) => Ok(None),
                Err(error) => Err(error),
            }
        };
        let (mut path, value) = match (build(self, true)?, build(self, false)?) {
            (Some(then), Some(otherwise)) => join(self, condition, then, otherwise, at)?,
            (Some(only), None) | (None, Some(only)) => only,
            (None, None) => return Err(Stop::PathEnded),
        };
        if self.builder().ended_paths() == ended_before {
            path.guard = before.guard;
        }
        self.builder().path = path;
        Ok(value)
    }

    /// Inlines a function. What `body` gives is returned to the packets that get to its end.
    fn call(
        &mut self,
        at: Self::Location,
        body: impl FnOnce(&mut Self) -> Result<Self::Value, Stop<Self::Error>>,
    ) -> Result<Self::Value, Stop<Self::Error>> {
        let builder = self.builder();
        // The body's guards start afresh, so that its results do not depend on where it is called.
        let (caller_guard, exits_before) = (builder.path.guard.take(), builder.exits.len());
        let outer_variables = builder.variable_count();
        builder.calls.push(Call { caller_guard, returns: Vec::new(), outer_variables });
        let stop = body(self).map_or_else(|stop| stop, |value| self.return_value(value, at));
        let mut returns = self.builder().calls.pop().expect("it was pushed above").returns;
        if let Stop::Error(_) = stop {
            return Err(stop);
        }
        let mut joined = returns.pop().ok_or(Stop::PathEnded)?;
        for earlier in returns.into_iter().rev() {
            let is_taken = guard_value(&mut self.builder().graph, earlier.0.guard);
            joined = join(self, is_taken, earlier, joined, at)?;
        }
        let (builder, (path, value)) = (self.builder(), joined);
        let survivors = path.guard.filter(|_| builder.exits.len() > exits_before);
        let guard = both_guards(&mut builder.graph, caller_guard, survivors);
        builder.path = Path { guard, ..path };
        Ok(value)
    }

    /// Builds code that no packet runs, for its declarations and its errors.
    fn discard(
        &mut self,
        body: impl FnOnce(&mut Self) -> Result<Self::Value, Stop<Self::Error>>,
    ) -> Result<(), Stop<Self::Error>> {
        let builder = self.builder();
        let (path, exits, trace) =
            (builder.path.clone(), builder.exits.len(), builder.trace.take());
        let returns = builder.calls.last().map_or(0, |call| call.returns.len());
        let result = body(self);
        let builder = self.builder();
        (builder.path, builder.trace) = (path, trace);
        builder.exits.truncate(exits);
        builder.calls.last_mut().into_iter().for_each(|call| call.returns.truncate(returns));
        match result {
            Err(Stop::Error(error)) => Err(error.into()),
            Ok(_) | Err(Stop::PathEnded) => Ok(()),
        }
    }

    /// Ends the current path through the innermost call. The caller passes the result on as `Err`.
    #[must_use]
    fn return_value(&mut self, value: Self::Value, at: Self::Location) -> Stop<Self::Error> {
        let builder = self.builder();
        let Some(call) = builder.calls.last_mut() else {
            return Self::explain(BuildError::ReturnOutsideCall, at).into();
        };
        let mut path = builder.path.clone();
        path.variables.truncate(call.outer_variables);
        call.returns.push((path, value));
        Stop::PathEnded
    }
}

impl<V, L> ProgramBuilder<V, L> {
    fn ended_paths(&self) -> usize {
        self.exits.len() + self.calls.last().map_or(0, |call| call.returns.len())
    }
}

/// A path, and the value that it gives.
type Outcome<F> = (Path<<F as FrontEnd>::Value, <F as FrontEnd>::Location>, <F as FrontEnd>::Value);

fn join<F: FrontEnd>(
    front_end: &mut F,
    condition: Value,
    (then, then_value): Outcome<F>,
    (otherwise, otherwise_value): Outcome<F>,
    at: F::Location,
) -> Result<Outcome<F>, Stop<F::Error>> {
    let pairs = then.variables.iter().zip(&otherwise.variables);
    let variables = pairs.map(|(a, b)| front_end.select(condition, a, b, at));
    let variables = variables.collect::<Result<_, _>>()?;
    let graph = &mut front_end.builder().graph;
    let guard = then.guard.zip(otherwise.guard).map(|(a, b)| graph.or(a, b));
    let writes = join_writes(graph, condition, then.writes, otherwise.writes);
    let value = front_end.select(condition, &then_value, &otherwise_value, at)?;
    Ok((Path { guard, variables, writes, has_ended: false }, value))
}
