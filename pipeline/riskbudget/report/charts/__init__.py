"""One module for each kind of chart, and the marks, scales and axes that they share.

Every length is in points. x runs from the left edge, and y down from the top.
"""
