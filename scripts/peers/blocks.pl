% The strategy of benches/tasks/blocks.golog, for IndiGolog's plain interpreter. The caller defines block/1, start/2 and
% target/2.

execute(_, _).
exog_occurs(_) :- fail.

prim_fluent(under(B)) :- block(B).
prim_fluent(settled(B)) :- block(B).

prim_action(shift(_, _)).
prim_action(settle(_)).

poss(shift(B, P), and(free(B), free(P))).
poss(settle(B), under(B) = P) :- target(B, P).

causes_val(shift(B, P), under(B), P, true).
causes_val(settle(B), settled(B), yes, true).

initially(under(B), P) :- start(B, P).
initially(settled(_), no).

proc(free(P), or(P = table, neg(some(top, under(top) = P)))).
proc(stacked(B), and(block(B), neg(under(B) = table))).
proc(ready(P), or(P = table, and(block(P), settled(P) = yes))).
proc(main, [while(some(b, stacked(b)), pi(b, [?(stacked(b)), shift(b, table)])),
            while(some(b, settled(b) = no),
                  pi(b, pi(p, [?(and(settled(b) = no, and(target(b, p), ready(p)))),
                               if(p = table, [], shift(b, p)), settle(b)])))]).

complete(Program, Done, Done) :- final(Program, Done).
complete(Program, Before, Done) :- trans(Program, Before, Rest, After), complete(Rest, After, Done).

print_plan :- complete(main, [], Done), reverse(Done, Plan), forall(member(Action, Plan), (writeq(Action), nl)).
