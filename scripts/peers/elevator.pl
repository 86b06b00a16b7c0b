% The elevator of elevator.golog, for IndiGolog's plain interpreter. The caller defines top/1 and lit/1.

execute(Action, _) :- writeq(Action), nl.
exog_occurs(_) :- fail.

level(N) :- top(Top), between(1, Top, N).

prim_fluent(floor).
prim_fluent(light(N)) :- level(N).

prim_action(up).
prim_action(down).
prim_action(off(N)) :- level(N).

poss(up, floor < Top) :- top(Top).
poss(down, floor > 1).
poss(off(N), and(floor = N, light(N) = on)).

causes_val(up, floor, N, N is floor + 1).
causes_val(down, floor, N, N is floor - 1).
causes_val(off(N), light(N), off, true).

initially(floor, 1).
initially(light(N), State) :- level(N), (lit(N) -> State = on ; State = off).

proc(called, some(n, light(n) = on)).
proc(go(N), while(neg(floor = N), if(floor < N, up, down))).
proc(sweep, [while(called, pi(n, [?(light(n) = on), go(n), off(n)])), go(1)]).

proc(within(Budget),
     ndet([?(and(neg(called), floor - 1 =< Budget)), go(1)],
          pi(n, pi(left, [?(and(light(n) = on, and(left is Budget - abs(floor - n), left >= 0))),
                          go(n), off(n), within(left)])))).
proc(deepen(Budget), ndet(within(Budget), pi(more, [?(more is Budget + 1), deepen(more)]))).
proc(least_motion, search(deepen(0))).
