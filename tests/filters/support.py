from bareearth import core


def measures(method):
    """Functions of a scene and parameters: the mask, ground's share lost, objects' share kept."""

    def classify(scene, **parameters):
        returns = {
            "return_number": scene.return_number,
            "number_of_returns": scene.number_of_returns,
        }
        return core.classify(scene.xyz, method, **returns, **parameters)

    def lost(scene, **parameters):
        return 1 - classify(scene, **parameters)[scene.ground].mean()

    def kept(scene, **parameters):
        return classify(scene, **parameters)[~scene.ground].mean()

    return classify, lost, kept
