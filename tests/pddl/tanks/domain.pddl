; Numeric: water is pumped between tanks, on a limited supply of fuel.
(define (domain tanks)
  (:requirements :typing :numeric-fluents :equality)
  (:types tank)
  (:functions (level ?t - tank) (capacity ?t - tank) (fuel))

  (:action pump
    :parameters (?from ?to - tank)
    :precondition (and (not (= ?from ?to)) (>= (level ?from) 1.5) (>= (fuel) 1)
                       (<= (+ (level ?to) 1.5) (capacity ?to)))
    :effect (and (decrease (level ?from) 1.5) (increase (level ?to) 1.5) (decrease (fuel) 1)))

  (:action drain-half
    :parameters (?t - tank)
    :precondition (>= (fuel) 2)
    :effect (and (assign (level ?t) (/ (level ?t) 2)) (decrease (fuel) 2))))
