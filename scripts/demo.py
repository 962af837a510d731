"""Fit the Iris data with the defaults, print the result and save a figure."""

import matplotlib.pyplot as plt
from sklearn.metrics import adjusted_rand_score

from cwr_nb import datasets, fit

iris = datasets.load_iris()
model = fit("petal_width ~ sepal_width", iris, n_components=range(1, 6), random_state=0)
print(model.summary())
agreement = adjusted_rand_score(iris["species"], model.labels_)
print()
print(
    f"Adjusted Rand index against the species, which the model never saw: {agreement:.3f}"
)

model.plot()
plt.savefig("demo.png", dpi=150)
print("Saved the figure as demo.png")
