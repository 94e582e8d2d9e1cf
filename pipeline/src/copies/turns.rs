//! Lets a session end between two changes to its copies, and never in the middle of one.
//!
//! A request is answered on a thread of its own, which goes on when the CMake that asked has been
//! stopped. It may be waiting for a download, so the session does not wait for the thread. It waits
//! for the thread's *turn*, in which a copy and its record change together, and grants no further one.

use std::sync::{Condvar, Mutex};

use larder_core::{Error, Result};

use crate::sync::hold;

#[derive(Default)]
pub(super) struct Turns {
    state: Mutex<State>,
    one_ended: Condvar,
}

#[derive(Default)]
struct State {
    under_way: usize,
    is_closed: bool,
}

pub(super) struct Turn<'a>(&'a Turns);

impl Turns {
    pub fn take(&self) -> Result<Turn<'_>> {
        let mut state = hold(&self.state);
        if state.is_closed {
            return Err(Error::failed("the run has ended"));
        }
        state.under_way += 1;
        Ok(Turn(self))
    }

    /// Grants no more turns, and waits for those that are under way.
    pub fn close(&self) {
        let mut state = hold(&self.state);
        state.is_closed = true;
        drop(self.one_ended.wait_while(state, |state| state.under_way > 0));
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        hold(&self.0.state).under_way -= 1;
        self.0.one_ended.notify_all();
    }
}

#[test]
fn closing_refuses_new_turns_and_waits_for_the_one_under_way() {
    let turns = Turns::default();
    let turn = turns.take().unwrap();
    std::thread::scope(|scope| {
        let closing = scope.spawn(|| turns.close());
        while turns.take().is_ok() {
            std::thread::yield_now();
        }
        assert!(!closing.is_finished());
        drop(turn);
    });
    assert!(turns.take().is_err());
}
