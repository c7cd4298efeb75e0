"""Steps that change the features before any distance is measured."""
