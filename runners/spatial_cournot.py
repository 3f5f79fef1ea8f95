"""Cournot firms with capacities in many markets: the model that scales."""

import equimod as em


def run(study: em.Study) -> None:
    m = study.build()
    study.solve(m.cournot)
    output = dict.fromkeys(m.I, 0.0)
    for (i, _), shipment in m.X.items():
        output[i] += shipment.value
    study.results["cournot"] = {"P": m.P, "Q": m.Q, "output": output, "LAMBDA": m.LAMBDA}

    if axes := study.figure("flows", "Shipments", "market", "firm"):
        flows = [[m.X[i, j].value if (i, j) in m.X else 0.0 for j in m.J] for i in m.I]
        axes.figure.colorbar(axes.imshow(flows, cmap="Blues", aspect="auto", vmin=0), label="quantity")
        for axis, labels in (axes.xaxis, m.J), (axes.yaxis, m.I):
            if len(labels) <= 12:
                axis.set_ticks(range(len(labels)), list(labels))


if __name__ == "__main__":
    em.main(run)
