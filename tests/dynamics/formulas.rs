use serde_json::{Value, json};

use crate::common::{answer, assert_says};
use crate::{SEAIR, each};

fn symbolic(model: &str) -> Value {
    answer("equilibria - --symbolic", model)["symbolic"].take()
}

#[test]
fn r0_is_written_by_its_routes() {
    assert_eq!(symbolic(SEAIR)["R0"], "beta*(eps*(1 - p)/gA + p/gI)");

    let model = "param a=0.3,b=0.5,c=0.5,m=2,r=0.01,g=0.1
        init x=0.01,y=0.01
        x' = m*a*b*y*(1-x) - r*x
        y' = a*c*x*(1-y) - g*y";
    assert_eq!(symbolic(model)["R0"], "sqrt(a^2*b*c*m/(r*g))");

    // The route that is closed at the present values is in the formula too.
    let model = "param b=0.5,eps=0,s=0.3,p=1,g=0.2,v=0,mu=0.01
        init S=0.99,E=0,A=0,I=0.01,V=0
        S' = mu*(1-v) - b*S*(I+eps*A) - mu*S
        E' = b*S*(I+eps*A) - (s+mu)*E
        A' = (1-p)*s*E - (g+mu)*A
        I' = p*s*E - (g+mu)*I
        V' = mu*v - mu*V";
    assert_eq!(symbolic(model)["R0"], "b*s*(1 - v)*(eps*(1 - p) + p)/((s + mu)*(g + mu))");
}

#[test]
fn each_number_has_a_formula_at_its_own_state() {
    let model = "param r = 0.5, A = 100, K = 1000, beta = 0.002, alpha = 0.5
        init S = 1000, I = 1
        S' = r*S*(S/A - 1)*(1 - S/K) - beta*S*I
        I' = beta*S*I - alpha*I";
    assert_eq!(symbolic(model)["R0"], "K*beta/alpha");

    let model = "param b1 = 3, b2 = 2, g = 1, mu = 0.02
        init S = 0.9, I1 = 0.01, I2 = 0.01
        S' = mu - b1*S*I1 - b2*S*I2 - mu*S
        I1' = b1*S*I1 - (g + mu)*I1
        I2' = b2*S*I2 - (g + mu)*I2";
    let found = symbolic(model);
    assert_eq!(each(&found["reproduction_numbers"], "R0"), json!(["b1/(g + mu)", "b2/(g + mu)"]));
    assert_eq!(each(&found["invasion_numbers"], "number"), json!(["b1/b2", "b2/b1"]));
}

#[test]
fn an_endemic_state_is_given_by_its_quadratic() {
    // Zhang and Liu's saturated treatment. The quadratic's constant is d(d + γ + r + ε)(1 − R₀).
    let model = "param A = 10, d = 0.1, beta = 0.01, k = 0.01, gamma = 0.1, r = 2, alpha = 1, eps = 0.1
        init S = 100, I = 1
        S' = A - d*S - beta*S*I/(1 + k*I)
        I' = beta*S*I/(1 + k*I) - (d + gamma + eps)*I - r*I/(1 + alpha*I)";
    let found = symbolic(model);
    assert_eq!(found["R0"], "A*beta/(d*(d + gamma + r + eps))");
    assert_eq!(found["equilibria"][0]["state"], json!({ "S": "A/d", "I": "0" }));
    let endemic = &found["equilibria"][1];
    assert_says(&endemic["solving"], "alpha*(d*k + beta)*(d + gamma + eps)*I^2 + ");
    assert_says(&endemic["solving"], "*I + d*(d + gamma + r + eps) - A*beta = 0");
    assert_says(&endemic["exists_if"], "has a positive root");
}

#[test]
fn a_spent_budget_keeps_the_simple_states() {
    let model = "index i, j in 1..3
        param L = 1, d = 0.1, g = 0.3, k = 0.5, b[i,j] = 0.1/(i + 2*j)
        init S[i] = 5, I[i] = 1
        let f[i] = sum(j, b[i,j]*I[j]/(1 + k*I[j]))
        S[i]' = L - d*S[i] - f[i]*S[i]
        I[i]' = f[i]*S[i] - g*I[i]";
    let found = symbolic(model);
    assert_eq!(found["complete"], false);
    assert_eq!(
        (&found["equilibria"][0]["state"]["S[1]"], &found["equilibria"][0]["state"]["I[1]"]),
        (&json!("L/d"), &json!("0"))
    );
}

#[test]
fn a_piece_of_a_switch_has_its_conditions() {
    let model = "param A = 5, B = 1, P = 3, Q = 4
        init U = 11, V = -13
        U(t+1) = max(A, U - B) - max(0, V)
        V(t+1) = V + max(-P, U(t+1)) - max(0, U(t+1) - Q)";
    let found = symbolic(model);
    let all = found["equilibria"].as_array().unwrap();
    assert!(all.iter().all(|own| own["exists_if"] != json!([])));
    let now: Vec<_> = all.iter().filter(|own| own["exists_now"] != false).map(|own| &own["state"]).collect();
    assert_eq!(now, [&json!({ "U": "0", "V": "A" })]);

    // The harvested state must lie above the threshold, and the unharvested one below.
    let model = "param r=1,K=10,h=0.5,c=4
        init x=1
        x' = r*x*(1-x/K) - if(x > c, h*x, 0)";
    let expected = json!([[], ["r*K > r*c + K*h"], ["K <= c"]]);
    assert_eq!(each(&symbolic(model)["equilibria"], "exists_if"), expected);

    // (a − b)² solves √x = a − b only if that is not negative.
    let found = symbolic("param a = 1, b = 2\ninit x = 1\nx' = a - b - sqrt(x)");
    assert_eq!(each(&found["equilibria"], "exists_now"), json!([false]));
}
