; Classical: a barge carries one crate at a time along a canal. Typing, a constant, mixed case and action costs.
(define (domain Barge)
  (:requirements :strips :typing :action-costs)
  (:types quay crate)
  (:constants Home-Quay - quay)
  (:predicates (moored-at ?q - quay) (canal ?from ?to - quay) (at ?c - crate ?q - quay) (aboard ?c - crate) (empty))
  (:functions (total-cost) - number (toll ?from ?to - quay) - number)

  (:action SAIL
    :parameters (?from ?to - quay)
    :precondition (and (moored-at ?from) (canal ?from ?to))
    :effect (and (not (moored-at ?from)) (moored-at ?to) (increase (total-cost) (toll ?from ?to))))

  (:action take-on
    :parameters (?c - crate ?q - quay)
    :precondition (and (moored-at ?q) (at ?c ?q) (empty))
    :effect (and (aboard ?c) (not (at ?c ?q)) (not (empty)) (increase (total-cost) 1)))

  (:action put-off
    :parameters (?c - crate ?q - quay)
    :precondition (and (moored-at ?q) (aboard ?c))
    :effect (and (at ?c ?q) (empty) (not (aboard ?c)) (increase (total-cost) 1))))
