; A firing leaves a pot sound, cracked or dull, and nobody can choose which.
(define (domain kiln)
  (:requirements :strips :non-deterministic)
  (:predicates (raw ?p) (sound ?p) (cracked ?p) (dull ?p) (sold ?p))
  (:action fire
    :parameters (?p)
    :precondition (raw ?p)
    :effect (and (not (raw ?p)) (oneof (sound ?p) (cracked ?p) (dull ?p))))
  (:action mend :parameters (?p) :precondition (cracked ?p) :effect (and (not (cracked ?p)) (sound ?p)))
  (:action glaze :parameters (?p) :precondition (dull ?p) :effect (and (not (dull ?p)) (sound ?p)))
  (:action sell :parameters (?p) :precondition (sound ?p) :effect (sold ?p)))
