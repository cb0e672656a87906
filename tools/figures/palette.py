"""The colours and the words of igfw's pictures. Importing this does not load matplotlib."""

# Okabe and Ito's colours, and then three of Paul Tol's, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#6B6B6B", "#882255", "#999933", "#332288")
NORM_NAMES = {"l1": "L1", "l2": "L2", "linf": "L∞"}
LABELS = {"rho": "density", "u": "velocity u", "v": "velocity v", "w": "velocity w", "p": "pressure"}
LABELS |= {"cp": "pressure coefficient", "cf": "skin friction coefficient"}
