"""The rows of the models, a module for each subject. Each `add_` function adds named components to an AbstractModel.

Start at `goods`. `formulations.blocks` lists the blocks that these modules define.
"""
