; ADL: stage lighting. Subtypes, equality, quantifiers, disjunction and conditional effects.
(define (domain theatre)
  (:requirements :adl)
  (:types lamp circuit - object spot flood - lamp)
  (:predicates (wired ?l - lamp ?c - circuit) (lit ?l - lamp) (curtain-up))

  (:action toggle
    :parameters (?c - circuit)
    :precondition (not (curtain-up))
    :effect (forall (?l - lamp)
              (and (when (and (wired ?l ?c) (lit ?l)) (not (lit ?l)))
                   (when (and (wired ?l ?c) (not (lit ?l))) (lit ?l)))))

  (:action rewire
    :parameters (?l - spot ?from ?to - circuit)
    :precondition (and (wired ?l ?from) (not (= ?from ?to))
                       (forall (?other - lamp) (imply (wired ?other ?from) (not (lit ?other)))))
    :effect (and (not (wired ?l ?from)) (wired ?l ?to)))

  (:action raise-curtain
    :parameters ()
    :precondition (or (exists (?s - spot) (lit ?s)) (forall (?f - flood) (lit ?f)))
    :effect (curtain-up)))
