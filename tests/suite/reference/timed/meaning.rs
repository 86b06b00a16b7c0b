//! What timed programs do, as `docs/time.md` says.

use super::{Condition, Effect, Joint, Number, State, Stmt, Theory};
use crate::reference::{Halt, Listed};

const MAX_STEPS: usize = 60;
const MAX_VISITS: usize = 20_000;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Own,
    /// Of an action with a duration.
    Due,
    /// The end of one with none.
    Free,
    Cancel,
}

#[derive(Clone)]
struct Step {
    delay: Number,
    action: Option<String>,
    kind: Kind,
    next: Stmt,
}

/// Each action and event with its time.
pub type Schedule = Vec<(Number, String)>;

impl State {
    pub fn after(self, delay: Number) -> State {
        State { now: self.now + delay, at: [0, 1].map(|at| self.at[at] + self.rate[at] * delay), ..self }
    }
}

impl Condition {
    fn excess([x, y, now]: [i128; 3], bound: i128, state: State) -> Number {
        state.at[0] * x + state.at[1] * y + state.now * now - bound
    }

    pub fn holds(&self, state: State) -> bool {
        match *self {
            Condition::Flag(sign) => state.flag == sign,
            Condition::Compare(weights, relation, bound) => {
                match Condition::excess(weights, bound, state).cmp(&0.into()) {
                    std::cmp::Ordering::Equal => true,
                    order => relation == if order.is_lt() { "<=" } else { ">=" },
                }
            }
            Condition::And(ref parts) => parts.iter().all(|part| part.holds(state)),
            Condition::Or(ref parts) => parts.iter().any(|part| part.holds(state)),
        }
    }

    fn roots(&self, state: State) -> Vec<Number> {
        match *self {
            Condition::Flag(_) => vec![],
            Condition::Compare(weights, _, bound) => {
                let [first, second] = [state, state.after(1.into())].map(|at| Condition::excess(weights, bound, at));
                Vec::from_iter((first != second).then(|| first / (first - second)))
            }
            Condition::And(ref parts) | Condition::Or(ref parts) => {
                parts.iter().flat_map(|part| part.roots(state)).collect()
            }
        }
    }

    /// The time until it first holds.
    pub fn delay(&self, state: State) -> Option<Number> {
        let candidates = self.roots(state).into_iter().chain([0.into()]);
        candidates.filter(|&delay| delay >= 0.into() && self.holds(state.after(delay))).min()
    }
}

fn two(joint: Joint, first: Stmt, second: Stmt) -> Stmt {
    Stmt::Two(joint, Box::new([first, second]))
}

impl Stmt {
    fn under_way(&self) -> Vec<String> {
        match self {
            Stmt::UnderWay(name, ..) => vec![format!("cancel {name}")],
            Stmt::Act(name) if name.starts_with("cancel ") => vec![name.clone()],
            Stmt::Two(_, parts) => parts.iter().flat_map(Stmt::under_way).collect(),
            Stmt::OnlyWhile(_, body) => body.under_way(),
            _ => vec![],
        }
    }

    fn is_decided(joint: Joint, [first, second]: &[Stmt; 2], state: State) -> bool {
        match joint {
            Joint::Race => first.is_final(state) || second.is_final(state),
            Joint::Policy => second.is_final(state),
            _ => false,
        }
    }

    fn is_final(&self, state: State) -> bool {
        match self {
            Stmt::Nil => true,
            Stmt::Two(Joint::Choose, parts) => parts.iter().any(|part| part.is_final(state)),
            &Stmt::Two(joint @ (Joint::Race | Joint::Policy), ref parts) => {
                Stmt::is_decided(joint, parts, state) && self.under_way().is_empty()
            }
            Stmt::Two(_, parts) => parts.iter().all(|part| part.is_final(state)),
            Stmt::If(condition, parts) => parts[usize::from(!condition.holds(state))].is_final(state),
            Stmt::OnlyWhile(_, body) => body.is_final(state),
            _ => false,
        }
    }
}

impl Theory {
    pub fn apply(&self, action: &str, before: State) -> State {
        self.effects_of(action).iter().fold(before, |mut state, effect| {
            match *effect {
                Effect::Rate(at, rates) => state.rate[at] = rates[usize::from(!before.flag)],
                Effect::Jump => state.at[0] = before.at[1],
                Effect::Flag(sign) => state.flag = sign,
            }
            state
        })
    }

    fn steps_of(&self, program: &Stmt, state: State) -> Vec<Step> {
        let step = |delay, action: Option<&str>, kind, next| {
            vec![Step { delay, action: action.map(String::from), kind, next }]
        };
        let within = |part, whole: &dyn Fn(Stmt) -> Stmt| -> Vec<Step> {
            self.steps_of(part, state).into_iter().map(|step| Step { next: whole(step.next), ..step }).collect()
        };
        let (zero, until) = (Number::from(0), |time: Number| (time - state.now).max(0.into()));
        match *program {
            Stmt::Nil => vec![],
            Stmt::Act(ref name) => {
                step(zero, Some(name), if name.starts_with("cancel ") { Kind::Cancel } else { Kind::Own }, Stmt::Nil)
            }
            Stmt::Test(ref condition) if condition.holds(state) => step(zero, None, Kind::Own, Stmt::Nil),
            Stmt::Test(_) => vec![],
            Stmt::Until(ref condition) => {
                condition.delay(state).map_or(vec![], |delay| step(delay, None, Kind::Own, Stmt::Nil))
            }
            Stmt::For(length) => step(zero, None, Kind::Own, Stmt::Deadline(state.now + length)),
            Stmt::Deadline(time) => step(until(time), None, Kind::Own, Stmt::Nil),
            Stmt::Call(name) => {
                let end = (name == "slow").then(|| state.now + self.duration);
                step(zero, Some(&format!("start {name}")), Kind::Own, Stmt::UnderWay(name, end, false))
            }
            Stmt::UnderWay(name, Some(end), false) => {
                step(until(end), None, Kind::Due, Stmt::UnderWay(name, Some(end), true))
            }
            Stmt::UnderWay(name, end, _) => {
                step(zero, Some(&format!("end {name}")), if end.is_some() { Kind::Due } else { Kind::Free }, Stmt::Nil)
            }
            Stmt::If(ref condition, ref parts) => self.steps_of(&parts[usize::from(!condition.holds(state))], state),
            Stmt::OnlyWhile(ref guard, ref body) => {
                let mut steps = within(body, &|next| Stmt::OnlyWhile(guard.clone(), Box::new(next)));
                steps.retain(|step| step.kind != Kind::Own || guard.holds(state));
                steps
            }
            Stmt::Whenever(ref condition, ref body) => {
                let next = two(Joint::Then, (**body).clone(), program.clone());
                condition.delay(state).map_or(vec![], |delay| step(delay, None, Kind::Own, next))
            }
            Stmt::Two(Joint::Choose, ref parts) => parts.iter().flat_map(|part| self.steps_of(part, state)).collect(),
            Stmt::Two(Joint::Then, ref parts) => {
                let later = if parts[0].is_final(state) { self.steps_of(&parts[1], state) } else { vec![] };
                [later, within(&parts[0], &|next| two(Joint::Then, next, parts[1].clone()))].concat()
            }
            Stmt::Two(joint, ref parts) if Stmt::is_decided(joint, parts, state) => {
                let cancels = program.under_way().into_iter().rev();
                self.steps_of(&cancels.fold(Stmt::Nil, |rest, name| two(Joint::Then, Stmt::Act(name), rest)), state)
            }
            Stmt::Two(joint, ref parts) => {
                let left = within(&parts[0], &|next| two(joint, next, parts[1].clone()));
                let right = within(&parts[1], &|next| two(joint, parts[0].clone(), next));
                let stands = |step: &Step, others: &[Step], loses_ties: bool| {
                    let beats = |other: &Step| other.delay < step.delay || (loses_ties && other.delay == step.delay);
                    matches!(step.kind, Kind::Free | Kind::Cancel)
                        || !others.iter().any(|other| other.kind != Kind::Free && beats(other))
                };
                let first = left.iter().filter(|step| stands(step, &right, false));
                first
                    .chain(right.iter().filter(|step| stands(step, &left, joint != Joint::Concurrent)))
                    .cloned()
                    .collect()
            }
        }
    }

    fn steps(&self, program: &Stmt, state: State) -> Vec<Step> {
        let mut steps = self.steps_of(program, state);
        let must_cancel = steps.iter().any(|step| step.kind == Kind::Cancel);
        steps.retain(|step| !must_cancel || step.kind == Kind::Cancel);
        steps
    }

    fn take(&self, step: &Step, state: State) -> State {
        step.action.as_ref().map_or(state.after(step.delay), |action| self.apply(action, state))
    }

    /// In the first world, with the event at these ascending times. Gives whether it finishes, and the time at its end.
    pub fn run(&self, program: &Stmt, events: &[Number]) -> Listed<(bool, Schedule, Number)> {
        let (mut program, mut state, mut schedule) = (program.clone(), self.worlds[0], Schedule::new());
        let mut events = events.iter().copied().peekable();
        for _ in 0..MAX_STEPS {
            let is_final = program.is_final(state);
            let step = self.steps(&program, state).into_iter().next();
            let horizon = if is_final { Some(state.now) } else { step.as_ref().map(|step| state.now + step.delay) };
            if let Some(time) = events.next_if(|&time| horizon.is_none_or(|horizon| time <= horizon)) {
                state = self.apply("e", state.after(time - state.now));
                schedule.push((time, "e".into()));
            } else if let Some(step) = step.filter(|_| !is_final) {
                schedule.extend(step.action.clone().map(|action| (state.now, action)));
                (state, program) = (self.take(&step, state), step.next);
            } else {
                return Ok((is_final, schedule, state.now));
            }
        }
        Err(Halt::TooLarge)
    }

    /// Every complete execution in one world, with the time at its end.
    pub fn executions(&self, program: &Stmt, world: State) -> Listed<Vec<(Schedule, Number)>> {
        let (mut found, mut pending) = (Vec::new(), vec![(program.clone(), world, Schedule::new(), 0)]);
        for _ in 0..MAX_VISITS {
            let Some((program, state, schedule, length)) = pending.pop() else { return Ok(found) };
            if length > MAX_STEPS {
                break;
            }
            found.extend(program.is_final(state).then(|| (schedule.clone(), state.now)));
            for step in self.steps(&program, state) {
                let schedule = schedule.iter().cloned().chain(step.action.clone().map(|action| (state.now, action)));
                pending.push((step.next.clone(), self.take(&step, state), schedule.collect(), length + 1));
            }
        }
        Err(Halt::TooLarge)
    }

    /// Looks for a path that comes to an instant where the condition holds, or if `is_avoided` for one that never does.
    /// It may have one event, if `has_event`. Of all that can happen at any time it tries only a few, so `None` means
    /// that there may be such a path all the same.
    pub fn has_path(
        &self,
        program: &Stmt,
        condition: &Condition,
        is_avoided: bool,
        has_event: bool,
    ) -> Listed<Option<bool>> {
        let mut pending = Vec::from_iter(self.worlds.iter().map(|&world| (program.clone(), world, has_event, 0)));
        let mut is_exact = !has_event;
        for _ in 0..MAX_VISITS {
            let Some((program, state, has_event, length)) = pending.pop() else { return Ok(is_exact.then_some(false)) };
            let (steps, is_final, first) =
                (self.steps(&program, state), program.is_final(state), condition.delay(state));
            let is_met_within = |delay: Number| first.is_some_and(|first| first <= delay);
            let is_blocked = !is_final && steps.iter().all(|step| step.kind == Kind::Free);
            let longest = steps.iter().map(|step| step.delay).max().unwrap_or_default();
            match is_avoided {
                _ if length > MAX_STEPS => break,
                true if is_met_within(0.into()) => continue,
                true if is_final || steps.is_empty() => return Ok(Some(true)),
                false if is_met_within(longest) || (is_blocked && first.is_some()) => return Ok(Some(true)),
                _ => {}
            }
            is_exact &= !is_blocked && steps.iter().all(|step| step.kind != Kind::Free);
            for step in steps.iter().filter(|step| !is_met_within(step.delay)) {
                pending.push((step.next.clone(), self.take(step, state), has_event, length + 1));
            }
            let room = if is_blocked { Number::from(3) } else { longest };
            let instants = [Number::from(0), room / 3, room];
            for delay in
                instants.into_iter().take(if room == 0.into() { 1 } else { 3 }).filter(|&delay| !is_met_within(delay))
            {
                let later = state.after(delay);
                if has_event && steps.iter().all(|step| step.kind != Kind::Cancel) {
                    pending.push((program.clone(), self.apply("e", later), false, length + 1));
                }
                for step in steps.iter().filter(|step| step.kind == Kind::Free && delay != 0.into()) {
                    pending.push((step.next.clone(), self.take(step, later), has_event, length + 1));
                }
            }
        }
        Err(Halt::TooLarge)
    }
}
