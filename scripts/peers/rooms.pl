% The rooms of `regolog bench` with every fact known, for IndiGolog's plain interpreter.
% The caller defines initially/2 and past/1, the history with its newest action first.

prim_fluent(light(_)).
prim_fluent(open(_)).
prim_fluent(jammed(_)).

causes_val(flip(R), light(R), V, V is 1 - light(R)).
causes_val(push(R), open(R), V, and(jammed(R) = 0, V is 1 - open(R))).
causes_val(sync(R), open(R), 1, light(R) = 1).

% Reads terms `ask(Formula, StepsBack)` from standard input.
answer_all :-
    past(History),
    repeat,
    read(Term),
    (   Term = ask(Formula, StepsBack)
    ->  length(Later, StepsBack),
        append(Later, Earlier, History),
        (holds(Formula, Earlier) -> writeln(true) ; writeln(false)),
        fail
    ;   !
    ).
