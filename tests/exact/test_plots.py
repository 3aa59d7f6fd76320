import pickle

import pytest

import qiskit_cc as cc


@pytest.mark.first_is_quick
@pytest.mark.parametrize(("n", "t"), [(2, 4), (8, 3), (40, 4)])
def test_pictures_show_the_decoder(n, t, tmp_path):
    decoder = cc.learn_decoder(
        cc.random_doped_clifford(n, t, seed=1), [0], range(n // 2, n), seed=1
    )
    spreading, fidelity = cc.plot_operator_spreading(decoder), cc.plot_fidelity(decoder, t=t)
    drawn = spreading.axes[1].images[0].get_array()[: len(decoder.images)]
    assert (drawn != 0).sum() == (decoder.images.x | decoder.images.z).sum()
    assert all(axes.xaxis_inverted() for axes in spreading.axes)  # As in the printed labels.
    assert fidelity.axes[0].lines[0].get_xydata()[-1].tolist() == [n // 2, decoder.fidelity]
    for figure in (spreading, fidelity):
        figure.savefig(tmp_path / "figure.png")
        copy = pickle.loads(pickle.dumps(figure))
        assert [axes.get_xlabel() for axes in copy.axes] == [a.get_xlabel() for a in figure.axes]
        assert copy._repr_png_().startswith(b"\x89PNG")
