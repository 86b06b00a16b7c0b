; Conformant: a fuse has blown, and there is no way to tell which.
(define (domain fuses)
  (:predicates (blown ?f) (power))
  (:action switch-off :precondition () :effect (not (power)))
  (:action switch-on :effect (power))
  (:action replace :parameters (?f) :precondition (not (power)) :effect (when (blown ?f) (not (blown ?f)))))
