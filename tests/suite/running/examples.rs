//! What the example controllers achieve, in many hidden worlds, through the library.

use regolog::{Ending, History, Query, Reasoner, Run, RunOptions, Simulator, Theory, Validity, Value};

use crate::support::project_root;

fn example(name: &str) -> Theory {
    Theory::load(project_root().join(format!("theories/{name}.golog"))).unwrap()
}

fn holds(world: &mut Simulator, formula: &str) -> bool {
    world.value(formula).unwrap() == Some(Value::Bool(true))
}

fn history(run: &Run) -> History {
    History::new(run.history.join("; "))
}

#[test]
fn controllers_finish_their_work_among_random_events() {
    let rows = [
        ("reactive_elevator", "main", "floor = 1 and not smoke and not exists n: Floor. button(n)"),
        ("emergency_elevator", "control", "floor = 1 and not exists n: Floor. button(n) or emergency(n)"),
        ("elevator_bank", "main", "not busy"),
        ("mailbot", "main", "empty and not exists p: Parcel. requested(p)"),
        ("server", "main", "not exists c: Client. waiting(c)"),
    ];
    for (name, program, aim) in rows {
        let (theory, mut finished) = (example(name), 0);
        let mut reasoner = Reasoner::new(&theory);
        for seed in 0..8 {
            let mut world = Simulator::new(&theory).seed(seed).event_rate(0.1);
            let run = reasoner.run(program, &mut world, RunOptions::default().max_steps(150)).unwrap();
            assert!(run.is_finished() || run.history.len() == 150, "{name}, seed {seed}: {:?}", run.ending);
            if run.is_finished() {
                assert!(holds(&mut world, aim), "{name}: {:?}", run.history);
                assert!(matches!(reasoner.validate(program, &history(&run)).unwrap(), Validity::Valid), "{name}");
                finished += 1;
            }
        }
        assert!(finished > 0, "{name}");
    }
}

#[test]
fn the_guarded_elevator_leaves_every_light_off() {
    let theory = example("guarded_elevator");
    for seed in 0..12 {
        let mut world = Simulator::new(&theory).seed(seed);
        let run = Reasoner::new(&theory).run("main", &mut world, RunOptions::default()).unwrap();
        assert!(run.is_finished() && holds(&mut world, "dark"), "seed {seed}: {:?}", run.history);
        assert!(run.history.iter().all(|step| step.contains(" with lux = ")));
    }
}

#[test]
fn the_robot_leaves_each_maze_that_has_a_way_out() {
    let theory = example("maze");
    let way = "initially not wall(2, 2) and not (wall(1, 2) and wall(2, 1)) and not (wall(3, 2) and wall(2, 3));";
    for seed in 0..12 {
        let mut world = Simulator::new(&theory).seed(seed).world(way).unwrap();
        let run = Reasoner::new(&theory).run("main", &mut world, RunOptions::default().max_steps(200)).unwrap();
        assert!(run.is_finished() && holds(&mut world, "x = 3 and y = 3"), "seed {seed}: {:?}", run.history);
    }
}

#[test]
fn the_wumpus_hunter_steps_only_on_safe_squares() {
    let (theory, mut rich) = (example("wumpus"), 0);
    for seed in 0..6 {
        let cave = format!("initially pit({}, 4) and gold(3, {}); closed pit, gold;", 1 + seed % 4, 1 + seed % 3);
        let mut world = Simulator::new(&theory).seed(seed).world(&cave).unwrap();
        let run = Reasoner::new(&theory).run("main", &mut world, RunOptions::default()).unwrap();
        assert!(run.is_finished(), "seed {seed}: {:?}", run.ending);
        assert!(holds(&mut world, "x = 1 and y = 1 and forall i: Line, j: Line. visited(i, j) -> safe(i, j)"));
        rich += u32::from(holds(&mut world, "rich"));
    }
    assert!(rich > 0);
}

#[test]
fn a_stopped_run_leaves_its_reasoner_usable() {
    let theory = example("guarded_elevator");
    let mut reasoner = Reasoner::new(&theory);
    let query = Query::new("light(1)").after(&History::new("repair with lux = 8; up"));
    assert_eq!(reasoner.query(&query).unwrap().value, Some(Value::Bool(true)));
    let options = RunOptions::default();
    let stopper = options.stopper();
    let options = options.on_step(|step| {
        if step.number == 500 {
            stopper.stop();
        }
    });
    let run = reasoner.run("patrol", &mut Simulator::new(&theory), options).unwrap();
    assert!(matches!(run.ending, Ending::Error(regolog::Error::Undecided(_))) && run.actions.len() == 500);
    assert_eq!(reasoner.query(&query).unwrap().value, Some(Value::Bool(true)));
}
