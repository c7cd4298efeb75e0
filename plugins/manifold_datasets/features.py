"""Images and other feature vectors. Values are as their files have them."""

import io

import numpy as np

from manifold import Array, Dataset
from manifold_datasets import catalogue
from manifold_datasets.selection import LabelledRows, Rows
from manifold_datasets.store import File


class Digits(LabelledRows):
    """1,797 handwritten digits of 8 × 8 pixels, from scikit-learn."""

    def everything(self) -> Dataset:
        from sklearn.datasets import load_digits

        images, labels = load_digits(return_X_y=True)
        return Dataset(images, labels=labels, image_shape=(8, 8), origin="digits")


class Letter(LabelledRows):
    """20,000 distorted capital letters, each described by 16 statistics."""

    def everything(self) -> Dataset:
        lines = catalogue.LETTER.read().decode().split()
        values = np.loadtxt([line[2:] for line in lines], delimiter=",")
        return Dataset(values, labels=np.array([line[0] for line in lines]), origin="letter")


class Usps(LabelledRows):
    """9,298 handwritten digits of 16 × 16 pixels from US mail; the 7,291 training images come first."""

    def everything(self) -> Dataset:
        table = np.concatenate([np.loadtxt(io.BytesIO(file.read())) for file in catalogue.USPS])
        return Dataset(table[:, 1:], labels=table[:, 0].astype(np.int64), image_shape=(16, 16), origin="usps")


class Mnist(LabelledRows):
    """70,000 handwritten digits of 28 × 28 pixels; the 60,000 training images come first."""

    def everything(self) -> Dataset:
        labels = _idx(catalogue.MNIST_LABELS, header=8).astype(np.int64)
        images = _idx(catalogue.MNIST_IMAGES, header=16).reshape(len(labels), -1)
        return Dataset(images, labels=labels, image_shape=(28, 28), origin="mnist")


class Coil20(LabelledRows):
    """20 objects on a turntable, 72 poses of each in turn, at 32 × 32 pixels."""

    def everything(self) -> Dataset:
        images, objects = catalogue.COIL20.matlab("X", "Y")
        return Dataset(
            _row_major(images, 32),
            labels=objects.astype(np.int64),
            extras={"angle": 5.0 * (np.arange(len(objects)) % 72)},
            image_shape=(32, 32),
            origin="coil20",
        )


class Faces(Rows):
    """The 698 Isomap faces: one head in varied pose and light, reduced to 32 × 32 pixels."""

    def everything(self) -> Dataset:
        images, factors = catalogue.FACES.matlab("dataY", "dataT")
        extras = {f"factor_{number}": factor for number, factor in enumerate(factors, 1)}
        return Dataset(_row_major(images.T, 32), extras=extras, image_shape=(32, 32), origin="faces")


def _idx(files: tuple[File, ...], header: int) -> Array:
    return np.concatenate([np.frombuffer(file.read(), np.uint8, offset=header) for file in files])


def _row_major(images: Array, side: int) -> Array:
    return images.reshape(-1, side, side).transpose(0, 2, 1).reshape(len(images), -1)
