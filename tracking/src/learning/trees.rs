//! Decision trees. smartcore grows them, and they are kept in a form of our own, which files can rely on.

use serde::{Deserialize, Serialize};
use smartcore::ensemble::random_forest_classifier::{
    RandomForestClassifier, RandomForestClassifierParameters,
};
use smartcore::linalg::basic::matrix::DenseMatrix;
use smartcore::tree::decision_tree_classifier::{DecisionTreeClassifier, DecisionTreeClassifierParameters};

use super::Example;

/// A tree's first node is its root, and children come after their parents.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum Node {
    /// The class.
    Leaf(usize),
    /// A figure's number, a limit, and the nodes for figures up to that and beyond it.
    Split(usize, f32, usize, usize),
}

/// A classification tree.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(transparent)]
pub struct Tree(pub Vec<Node>);

/// smartcore's tree, as it serialises.
#[derive(Deserialize)]
struct Grown {
    nodes: Vec<GrownNode>,
    classes: Vec<usize>,
}

#[derive(Deserialize)]
struct GrownNode {
    output: usize,
    split_feature: usize,
    split_value: Option<f32>,
    true_child: Option<usize>,
    false_child: Option<usize>,
}

impl From<Grown> for Tree {
    fn from(Grown { nodes, classes }: Grown) -> Self {
        let node = |own: GrownNode| match (own.split_value, own.true_child, own.false_child) {
            (Some(limit), Some(within), Some(beyond)) => {
                Node::Split(own.split_feature, limit, within, beyond)
            }
            _ => Node::Leaf(classes[own.output]),
        };
        Self(nodes.into_iter().map(node).collect())
    }
}

fn matrices(examples: &[&Example]) -> Option<(DenseMatrix<f32>, Vec<u32>)> {
    let figures = examples.iter().flat_map(|own| own.0.iter().copied()).collect();
    Some((
        DenseMatrix::new(examples.len(), examples.first()?.0.len(), figures, false).ok()?,
        examples.iter().map(|own| own.1 as u32).collect(),
    ))
}

impl Tree {
    /// CART. Examples of one class give a lone leaf.
    pub(crate) fn grow(examples: &[&Example], least_in_leaf: usize) -> Self {
        let grown = || {
            let ((figures, classes), settings) =
                (matrices(examples)?, DecisionTreeClassifierParameters::default());
            let settings = DecisionTreeClassifierParameters {
                min_samples_leaf: least_in_leaf,
                seed: Some(1),
                ..settings
            };
            Grown::deserialize(
                serde_json::to_value(DecisionTreeClassifier::fit(&figures, &classes, settings).ok()?).ok()?,
            )
            .ok()
        };
        grown().map_or_else(|| Self(vec![Node::Leaf(examples.first().map_or(0, |own| own.1))]), Self::from)
    }

    /// None unless there are two classes.
    pub(super) fn forest(
        examples: &[&Example],
        settings: RandomForestClassifierParameters,
    ) -> Option<Vec<Self>> {
        let (figures, classes) =
            matrices(examples).filter(|own| own.1.iter().any(|class| *class != own.1[0]))?;
        let forest =
            serde_json::to_value(RandomForestClassifier::fit(&figures, &classes, settings).ok()?).ok()?;
        Some(Vec::<Grown>::deserialize(&forest["trees"]).ok()?.into_iter().map(Self::from).collect())
    }

    /// Whether any figures of this length lead to a leaf.
    pub fn is_sound(&self, figures: usize) -> bool {
        let is_sound = |(index, node): (usize, &Node)| match *node {
            Node::Leaf(_) => true,
            Node::Split(figure, _, within, beyond) => {
                figure < figures
                    && [within, beyond].iter().all(|child| (index + 1..self.0.len()).contains(child))
            }
        };
        !self.0.is_empty() && self.0.iter().enumerate().all(is_sound)
    }

    pub(crate) fn class_of(&self, figures: &[f32]) -> usize {
        let mut node = self.0[0];
        loop {
            match node {
                Node::Leaf(class) => return class,
                Node::Split(figure, limit, within, beyond) => {
                    node = self.0[if figures[figure] <= limit { within } else { beyond }]
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tree_in_our_form_answers_as_smartcores_own() {
        let example = |index: u16| {
            let figures = [64, 53].map(|period| f32::from(index * 37 % period));
            (figures.to_vec(), 3 + 4 * usize::from(figures[0] * figures[1] > 700.0))
        };
        let examples: Vec<_> = (0..300).map(example).collect();
        let examples: Vec<_> = examples.iter().collect();
        let (tree, (figures, classes)) = (Tree::grow(&examples, 4), matrices(&examples).unwrap());
        let settings =
            DecisionTreeClassifierParameters { min_samples_leaf: 4, seed: Some(1), ..Default::default() };
        let expected =
            DecisionTreeClassifier::fit(&figures, &classes, settings).unwrap().predict(&figures).unwrap();
        assert!(tree.is_sound(2) && tree.0.len() > 3);
        assert!(examples.iter().zip(expected).all(|(own, class)| tree.class_of(&own.0) == class as usize));
    }
}
