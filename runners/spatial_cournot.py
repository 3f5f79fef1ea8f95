"""Cournot firms with capacities in many markets: the model that scales."""

import equimod as em


def run(study: em.Study) -> None:
    m = study.build()
    study.solve(m.cournot)
    output = dict.fromkeys(m.I, 0.0)
    for (i, _), shipment in m.X.items():
        output[i] += shipment.value
    study.results["cournot"] = {"P": m.P, "Q": m.Q, "output": output, "LAMBDA": m.LAMBDA}


if __name__ == "__main__":
    em.main(run)
