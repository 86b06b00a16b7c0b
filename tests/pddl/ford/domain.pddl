; A river can be waded at just one place, which shows only from the bank beside it.
(define (domain ford)
  (:requirements :typing)
  (:types place)
  (:predicates (at ?p - place) (downstream ?p ?q - place) (shallow ?p - place) (across))
  (:action walk
    :parameters (?p ?q - place)
    :precondition (and (at ?p) (downstream ?p ?q))
    :effect (and (not (at ?p)) (at ?q)))
  (:action wade :parameters (?p - place) :precondition (and (at ?p) (shallow ?p)) :effect (across))
  (:sensor sound
    :parameters (?p - place)
    :condition (at ?p)
    :sense (shallow ?p)))
