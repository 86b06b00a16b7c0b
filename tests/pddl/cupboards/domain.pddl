; Contingent: the key is in one of the cupboards, and a cupboard shows its contents when it is opened.
(define (domain cupboards)
  (:requirements :contingent)
  (:predicates (key-in ?c - CUPBOARD) (open ?c - CUPBOARD) (has-key))

  (:action open
    :parameters (?c - CUPBOARD)
    :precondition (not (open ?c))
    :effect (open ?c)
    :observe (key-in ?c))

  (:action take
    :parameters (?c - CUPBOARD)
    :precondition (and (open ?c) (key-in ?c))
    :effect (and (has-key) (not (key-in ?c)))))
